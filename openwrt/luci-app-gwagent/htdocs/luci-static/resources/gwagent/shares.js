'use strict';
'require baseclass';
'require gwagent.parts as parts';
'require gwagent.rules as rules';

/* Draws the shares of the daemon's status. Devices choose their own names: every string goes inside an array, as text. */

function sentence({ from, to, services, hosts, addresses }) {
	const what = [ ...services.map(service => rules.presets.get(service) ?? service), ...hosts.map(host => `${host}.local`) ];
	const words = [ to, what, [ from ] ].map(list => [ ...new Set(list) ].join(', ') || '?');

	return addresses.length
		? _('%s may find %s on %s, only at %s.').format(...words, addresses.join(', '))
		: _('%s may find %s on %s.').format(...words);
}

function drawOffered(offered, id) {
	if (!offered.length)
		return E('p', {}, E('em', [ _('Nothing is offered now.') ]));

	const inOrder = [ ...offered ].sort((a, b) => L.naturalCompare(a.name, b.name) || L.naturalCompare(a.type, b.type));

	return parts.table(id, [ _('Name'), _('Type'), _('Host'), _('Port'), _('Addresses'), _('Offered to') ],
		inOrder.map(({ name, type, host, port, addresses, to }) =>
			[ name, type || _('Host name'), host, port, addresses.join(', '), to.join(', ') ].map(cell => String(cell || '-'))));
}

function drawSuspension(problem) {
	return E('p', { class: 'gwagent-suspension', style: 'overflow-wrap:anywhere' },
		[ E('span', { class: 'label warning' }, [ _('Suspended') ]), ' ', problem ]);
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
				: E('p', [ E('span', { class: 'label' }, [ _('Off') ]), ' ', _('It shares nothing until it is enabled.') ])
		];

	return [ heading(title ? `${title}: ${sentence(share)}` : sentence(share)), drawOffered(share.offered, `gwagent-offered-${i + 1}`) ];
}

return baseclass.extend({
	drawSuspension,
	sentence,

	draw(shares) {
		return E('div', { id: 'gwagent-shares' }, shares.flatMap(drawShare));
	}
});
