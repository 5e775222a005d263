'use strict';
'require view';
'require dom';
'require poll';
'require rpc';
'require uci';
'require ui';
'require gwagent.parts as parts';
'require gwagent.rewrite as rewrite';
'require gwagent.rules as rules';
'require gwagent.shares as shares';

/* E() parses a bare string as HTML. Strings here go inside arrays, where they stay text. */

const { label, message, panel, reason, section, table } = parts;

const DOCTOR_EVERY_MS = 60000; /* each call forks a process on the router */
const FINDINGS_LAST_MS = 8000; /* a cure in the firewall does not show in the status */
const LIMITED_FOR_MS = 30000;

const [ callStatus, callDoctor, callRediscover ] = [ 'status', 'doctor', 'rediscover' ].map(method =>
	rpc.declare({ object: 'gwagent', method, expect: { '': {} }, reject: true }));

function link(text, path) {
	return E('a', { class: 'btn', href: L.url('admin', path) }, [ text ]);
}

/* navigator.clipboard is absent over plain http, which is how most routers are reached. */
function copy(node, button) {
	window.getSelection().selectAllChildren(node);
	dom.content(button, [ document.execCommand('copy') ? _('Copied') : _('Copy the selected text') ]);
	window.setTimeout(() => dom.content(button, [ _('Copy') ]), 3000);
}

function rediscover() {
	return callRediscover().catch(error => {
		ui.addNotification(null, E('p', [ _('Discovery could not be started: %s').format(reason(error)) ]), 'error');
	});
}

/* Applying takes all that is staged with it, so if the owner has edits waiting they are shown instead. */
async function addSegment(network) {
	uci.unload('gwagent');
	await uci.load('gwagent');

	const othersWait = Object.keys(await uci.changes()).length;
	const switchedOff = await rewrite.switchOffWhatWouldWiden();

	if (!rules.sectionsOf('segment').some(segment => rules.wordsOf(segment, 'network').includes(network))) {
		let name = network;

		while ([ 'auto', 'main', 'lis' ].includes(name) || uci.get('gwagent', name))
			name += '_net';

		uci.add('gwagent', 'segment', name);
		uci.set('gwagent', name, 'network', network);
		uci.set('gwagent', name, 'sees', [ 'auto' ]);
	}

	rewrite.keepThroughUpgrades();
	rewrite.warnOf(switchedOff);
	await uci.save();
	await ui.changes.init();

	return othersWait || switchedOff.size ? ui.changes.displayChanges() : ui.changes.apply(true);
}

function configProblems() {
	uci.unload('gwagent');

	return uci.load('gwagent').then(() => rules.problems(), () => [
		_('/etc/config/gwagent is missing or cannot be read. Run "gwagent check" on the router to see why.')
	]);
}

function drawOutage(failure, turnedOff) {
	if (turnedOff)
		return message('notice', _('gwagent is turned off'),
			[ _('It can be enabled under Settings, on the General tab.'), link(_('Settings'), 'services/gwagent/settings') ]);

	if (!failure)
		return [];

	const links = [ link(_('Startup'), 'system/startup'), ' ', link(_('System Log'), 'status/logs') ];

	return failure.includes('Object not found')
		? message('warning', _('gwagent is not running'),
			[ _('Start it on the Startup page. If it stops again, the system log says why.'), links ])
		: message('warning', _('gwagent does not answer'), [ failure, links ]);
}

function drawConfigProblems(problems) {
	return !problems.length ? [] : message('error', _('The settings are not valid'), [
		...problems,
		_('Until they are corrected, gwagent cannot start or take up changes.'),
		link(_('Settings'), 'services/gwagent/settings')
	]);
}

function drawCure({ cure, network }) {
	if (!network || !L.hasViewPermission())
		return [ cure ];

	const add = () => addSegment(network).catch(error => parts.explain(_('The network could not be added'), reason(error)));

	return [
		_('If it is one of your own networks, add it, so that calls and sharing work there.'), ' ',
		E('button', { class: 'btn cbi-button cbi-button-add', click: ui.createHandlerFn(null, add) }, [ _('Add %s').format(network) ])
	];
}

function drawFindings(report, failure) {
	if (failure)
		return message('notice', _('The check for problems failed'), [ failure ]);

	if (!report)
		return E('p', [ _('Checking for problems…') ]);

	const findings = (report.findings ?? []).map(finding => E('div', {
		class: `alert-message ${finding.severity == 'error' ? 'error' : 'warning'}`,
		style: 'overflow-wrap:anywhere'
	}, [ E('p', {}, E('strong', [ finding.cause ])), E('p', drawCure(finding)) ]));

	return [
		...findings.length ? findings : [ E('p', [ _('No problems found.') ]) ],
		...(report.notes ?? []).map(note =>
			E('p', { class: 'gwagent-note', style: 'overflow-wrap:anywhere' }, [ label(_('Note')), ' ', note ]))
	];
}

function drawSight(sight) {
	if (!sight.length)
		return E('p', {}, E('em', [ _('There are no segments yet. Add your networks under Settings.') ]));

	return table('gwagent-sight', [ _('Segment'), ...sight.map(([ name ]) => _('sees %s').format(name)) ],
		sight.map(([ name, sees ]) => [
			name,
			...sight.map(([ other ]) => sees.includes(other) ? label(_('Yes'), 'success') : label(_('No')))
		]));
}

function drawCounters(segments, limited) {
	if (!segments.length)
		return [];

	const problems = segments.filter(([ , { problem } ]) => problem)
		.map(([ name, { problem } ]) => E('p', { style: 'overflow-wrap:anywhere' }, [ `${name}: ${problem}` ]));

	const state = (name, { up }) =>
		!up ? label(_('Down'), 'warning') :
		limited.includes(name) ? label(_('Rate-limited'), 'warning') : label(_('Up'), 'success');

	const columns = {
		queries: _('Queries'),
		answers: _('Answers'),
		lookups: _('Lookups'),
		cached: _('Cached'),
		limited: _('Limited')
	};

	return section(_('Activity'),
		limited.length
			? _('A device on %s is asking faster than the limits allow, so some of its queries go unanswered.').format(limited.join(', '))
			: _('Nothing is being rate-limited.'),
		E('div', [ table('gwagent-counters', [ _('Segment'), _('Interface'), _('State'), ...Object.values(columns) ],
			segments.map(([ name, segment ]) => [
				name,
				segment.device || '-',
				state(name, segment),
				...Object.keys(columns).map(counter => String(segment[counter] ?? '-'))
			])), ...problems ]));
}

function drawRelay(sharing) {
	if (!sharing)
		return [];

	const counters = {
		heard: _('Replies from devices'),
		asked: _('Questions to devices'),
		questions: _('Questions from others'),
		answers: _('Answers to others'),
		goodbyes: _('Goodbyes')
	};

	return [
		sharing.table_full ? message('warning', _('The table of devices has been full within the last hour'),
			[ _('Some may be missing. Share less, or look for a device that keeps announcing new names.') ]) : '',
		table('gwagent-relay', [ '', ...Object.values(counters), _('Table size') ], [ [
			_('All shares'),
			...Object.keys(counters).map(counter => String(sharing[counter])),
			_('%d KiB').format(Math.ceil(sharing.table_bytes / 1024))
		] ])
	];
}

function drawShares(list) {
	return !list.length ? [] : section(_('Sharing'),
		_('The services that one segment offers to others now.'), shares.draw(list));
}

/* The status less its counters. When this changes, the findings may have too. */
function situationOf({ failure, enabled, segments, shares, sharing, lis, faults }) {
	return JSON.stringify([ failure, enabled, shares, sharing?.table_full, lis?.state, lis?.problem, faults?.length,
		Object.entries(segments ?? {}).map(([ name, { up, problem, sees } ]) => [ name, up, problem, sees ]) ]);
}

function lisState({ state, stale }) {
	switch (state) {
	case 'found':
		return stale
			? [ label(_('Unconfirmed'), 'warning'), ' ', _('It cannot be reached now. The last result is kept for up to 24 hours.') ]
			: [ label(_('Verified'), 'success') ];
	case 'searching':
		return [ label(_('Searching'), 'notice') ];
	case 'disabled':
		return [ label(_('Disabled')), ' ', _('It can be enabled under Settings.') ];
	default:
		return [ label(_('Not found')), ' ', _('Many providers do not offer one.') ];
	}
}

function drawLis(lis) {
	const rows = [ [ _('State'), lisState(lis) ] ];

	if (lis.uri) {
		const uri = E('span', { id: 'gwagent-uri' }, [ lis.uri ]);
		const source = {
			'static': _('your settings'),
			'dhcp4': _('DHCPv4 option 213'),
			'dhcp6': _('DHCPv6 option 57'),
			'dhcp-domain': _('the DHCP domain name'),
			'reverse-dns': _('reverse DNS')
		}[lis.source] ?? lis.source;

		rows.push(
			[ _('URI'), [ uri, ' ', E('button', { class: 'cbi-button', click: ev => copy(uri, ev.target) }, [ _('Copy') ]) ] ],
			[ _('Domain'), [ _('%s, from %s').format(lis.domain, source) ] ],
			[ _('Published'), [ lis.published ? _('Yes') : _('No') ] ]);
	}

	if (lis.problem)
		rows.push([ _('Problem'), [ lis.problem ] ]);

	if (lis.steps?.length)
		rows.push([ _('Steps'), E('ol', { style: 'margin:0 0 0 1.5em;list-style:decimal' }, lis.steps.map(step => E('li', { style: 'color:inherit' }, [ step ]))) ]);

	return E('table', { id: 'gwagent-lis', class: 'table' }, rows.map(([ title, content ]) => E('tr', { class: 'tr' }, [
		E('td', { class: 'td', style: 'width:25%;flex:0 0 25%' }, E('strong', [ title ])),
		E('td', { class: 'td', style: 'overflow-wrap:anywhere' }, content)
	])));
}

return view.extend({
	load() {
		return callStatus().catch(error => ({ failure: reason(error) }));
	},

	/* The daemon only counts, so a segment is being limited if its count has lately grown. */
	limitedAmong(segments) {
		const now = Date.now();

		this.limits = new Map(segments.map(([ name, { limited } ]) => {
			const last = this.limits?.get(name);

			return [ name, { limited, grew: limited > last?.limited ? now : last?.grew } ];
		}));

		return [ ...this.limits.keys() ].filter(name => now - this.limits.get(name).grew < LIMITED_FOR_MS);
	},

	async examine() {
		const situation = situationOf(this.status);
		const patience = this.hasFindings ? FINDINGS_LAST_MS : DOCTOR_EVERY_MS;

		if (this.examining || (situation == this.situation && Date.now() - this.examined < patience))
			return;

		Object.assign(this, { situation, examining: true, hasFindings: true });

		/* A daemon that runs judges the config itself. */
		if (this.status.failure) {
			this.findings.show();
			this.config.show(await configProblems());
			this.turnedOff = rules.isTurnedOff();
			this.showOutage();
		}
		else {
			await callDoctor().then(report => {
				this.hasFindings = report.findings?.length;
				this.findings.show(report);
			}, error => this.findings.show(null, reason(error)));
		}

		Object.assign(this, { examined: Date.now(), examining: false });
	},

	showOutage() {
		const { failure, enabled } = this.status;

		this.outage.show(failure, failure ? this.turnedOff : enabled === false);
	},

	update(status) {
		const segments = Object.entries(status.segments ?? {}).sort(([ a ], [ b ]) => L.naturalCompare(a, b));

		this.status = status;
		this.showOutage();
		this.details.hidden = !!status.failure || status.enabled === false;
		this.config.node.hidden = !status.failure;
		this.examine();

		if (status.failure)
			return;

		this.summary.show(status.version, status.uptime);
		this.sight.show(segments.map(([ name, { sees } ]) => [ name, sees ]));
		this.counters.show(segments, this.limitedAmong(segments));
		this.shares.show(status.shares ?? []);
		this.relay.show(status.shares?.length ? status.sharing : null);
		this.lis.show(status.lis);
		this.rediscover.hidden = status.lis.state == 'disabled' || !L.hasViewPermission();
	},

	refresh() {
		return this.load().then(status => this.update(status));
	},

	render(status) {
		this.outage = panel(drawOutage);
		this.config = panel(drawConfigProblems);
		this.summary = panel((version, uptime) => E('p', [ _('Version %s, running for %t.').format(version, uptime) ]));
		this.findings = panel(drawFindings);
		this.sight = panel(drawSight);
		this.counters = panel(drawCounters);
		this.shares = panel(drawShares);
		this.relay = panel(drawRelay);
		this.lis = panel(drawLis);

		this.rediscover = E('p', {}, E('button', {
			class: 'cbi-button cbi-button-action',
			click: ui.createHandlerFn(this, () => rediscover().then(() => this.refresh()))
		}, [ _('Discover again') ]));

		this.details = E('div', [
			this.summary.node,
			this.findings.node,
			section(_('Who sees whom'),
				_('Browsers hide their addresses during a call. A segment can look up the hidden addresses of those that it sees.'),
				this.sight.node),
			this.counters.node,
			this.shares.node,
			this.relay.node,
			section(_('Location server'),
				_('The server of your provider (LIS) that tells internet phones where they are, for emergency calls.'),
				E('div', [ this.lis.node, this.rediscover ]))
		]);

		this.findings.show();
		this.update(status);
		poll.add(() => this.refresh());

		return E('div', [ E('h2', [ _('Gateway Agent') ]), this.outage.node, this.config.node, this.details ]);
	},

	handleSave: null,
	handleSaveApply: null,
	handleReset: null
});
