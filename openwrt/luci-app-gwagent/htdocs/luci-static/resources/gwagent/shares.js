'use strict';
'require baseclass';
'require gwagent.options as options';
'require gwagent.parts as parts';

/* Draws the shares of the daemon's status. Devices choose their own names: every string goes inside an array, as text. */

const listed = list => [ ...new Set(list) ].join(', ') || '?';
const kindOf = service => options.isAll(service) ? _('everything') : options.presets.get(service) ?? service;

function sentence({ from, to, services, except, hosts, addresses }) {
	const what = [ ...services.map(kindOf), ...hosts.map(host => host == '*' ? _('every host name') : `${host}.local`) ];
	const words = [ to, what, [ from ] ].map(listed);
	const found = addresses.length
		? _('%s may find %s on %s, only at %s.').format(...words, addresses.map(address => address.replace(/^([\d.]+)\/32$|\/128$/, '$1')).join(', '))
		: _('%s may find %s on %s.').format(...words);

	return except?.length ? `${found} ${_('Left out: %s.').format(listed(except.map(kindOf)))}` : found;
}

function drawServices(id, titles, services, cellsOf, phoneWidth) {
	const inOrder = [ ...services ].sort((a, b) => L.naturalCompare(a.name, b.name) || L.naturalCompare(a.type, b.type));

	return parts.table(id, [ _('Name'), _('Type'), ...titles ], inOrder.map(service =>
		[ service.name, service.type || _('Host name'), ...cellsOf(service) ].map(cell => String(cell || '-'))), phoneWidth);
}

function drawOffered({ offered, withheld, omitted }, number) {
	return [
		offered.length
			? drawServices(`gwagent-offered-${number}`, [ _('Host'), _('Port'), _('Addresses'), _('Offered to') ], offered,
				({ host, port, addresses, to }) => [ host, port, addresses.join(', '), to.join(', ') ])
			: E('p', {}, E('em', [ _('Nothing is offered now.') ])),
		withheld?.length
			? drawServices(`gwagent-withheld-${number}`, [ _('Addresses'), _('Withheld from'), _('Why') ], withheld,
				({ addresses, to, explanation }) => [ addresses.join(', '), to.join(', '), explanation ], '50%')
			: '',
		omitted ? E('p', {}, E('em', [ _('%d more are listed under an earlier share.').format(omitted) ])) : ''
	];
}

function drawSuspension(problem) {
	return E('p', { class: 'gwagent-suspension', style: 'overflow-wrap:anywhere' },
		[ parts.label(_('Suspended'), 'warning'), ' ', problem ]);
}

function drawShare(share, i) {
	const heading = text => E('p', { style: 'overflow-wrap:anywhere' }, E('strong', [ text ]));
	const title = share.label || share.section;

	/* What such a share holds is not in effect, so it is named and not described. */
	if (share.problem || share.enabled === false)
		return [
			heading(_('%s, on line %d of /etc/config/gwagent').format(title || _('Share %d').format(i + 1), share.line)),
			share.problem
				? drawSuspension(share.problem)
				: E('p', [ parts.label(_('Off')), ' ', _('It shares nothing until it is enabled.') ])
		];

	return [ heading(title ? `${title}: ${sentence(share)}` : sentence(share)), ...drawOffered(share, i + 1) ];
}

return baseclass.extend({
	drawSuspension,
	sentence,

	draw(shares) {
		return E('div', { id: 'gwagent-shares' }, shares.flatMap(drawShare));
	}
});
