'use strict';
'require view';
'require dom';
'require rpc';
'require uci';
'require ui';
'require gwagent.allowances as allowances';
'require gwagent.options as options';
'require gwagent.parts as parts';
'require gwagent.rewrite as rewrite';
'require gwagent.rules as rules';

/* Devices choose their own names. E() parses a bare string as HTML, so strings go inside arrays, where they stay text. */

const callBrowse = rpc.declare({ object: 'gwagent', method: 'browse', expect: { '': {} }, nobatch: true });

const callAccess = rpc.declare({
	object: 'session',
	method: 'access',
	params: [ 'scope', 'object', 'function' ],
	expect: { access: false }
});

/* The agent's DESCRIPTIONS: these serve nothing. */
const DESCRIPTIONS = [ '_adisk._tcp', '_device-info._tcp', '_workstation._tcp' ];

const byName = (a, b) => L.naturalCompare(a.name, b.name);
const aside = (text, tag) => text ? E(tag ?? 'div', { style: 'font-weight:normal;opacity:.75' }, [ text ]) : '';
const button = (text, style, click) => E('button', { class: `btn cbi-button ${style}`, click }, [ text ]);
const toggled = (list, item) => list.includes(item) ? list.filter(each => each != item) : [ ...list, item ];

function tickBox(title, checked, disabled, change) {
	return E('label', { style: 'display:inline-flex;align-items:center;gap:.4em;margin:0 1.5em .5em 0' }, [
		E('input', { type: 'checkbox', checked: checked ? '' : null, disabled: disabled ? '' : null, style: 'top:0', change }),
		...title
	]);
}

function drawName({ name, model, address, addresses, heard }) {
	return E('div', [
		name || address,
		...[ model, ...addresses ].map(text => aside(text)),
		aside(heard == null ? _('Not heard now') : heard >= 60 && _('Heard %t ago').format(heard))
	]);
}

/* What is true of several services is said once. That another device's share leaves this one out is no news. */
function drawServices(device) {
	const verdicts = new Map();

	for (const { purpose, found_by, withheld } of device.services) {
		for (const verdict of [
			...found_by.length ? [ _('Can be found from %s').format(found_by.join(', ')) ] : [],
			...withheld.filter(({ reason }) => reason != 'excluded').map(({ to, explanation }) => _('Withheld from %s: %s').format(to, explanation))
		])
			verdicts.set(verdict, [ ...verdicts.get(verdict) ?? [], purpose ]);
	}

	return E('div', [
		...device.services.map(({ name, type, port, purpose }) => E('div', [
			purpose, ' ',
			aside([ type, port && _('port %d').format(port), name != device.name && name ].filter(text => text).join(', '), 'span')
		])),
		...[ ...verdicts ].map(([ verdict, purposes ]) =>
			E('div', { style: 'margin-top:.5em' }, E('em', [ `${verdict} (${[ ...new Set(purposes) ].join(', ')})` ])))
	]);
}

function drawPlan({ way_back, cautions, openings, notes, allow }) {
	const list = (title, sentences) => !sentences?.length ? '' :
		E('div', { style: 'overflow-wrap:anywhere' }, [ E('h5', [ title ]), ...sentences.map(text => E('p', [ text ])) ]);

	return [
		way_back?.length ? parts.message('error', _('The device may connect back'), way_back) : '',
		cautions?.length ? parts.message('warning', _('Check this first'), cautions) : '',
		list(_('What will be opened'), allow.length && openings),
		list(_('Good to know'), notes)
	];
}

/* By preset where there is one: naming a type would also open a port that is unusual for it. */
function kindsOf({ services }) {
	return new Map(services.filter(({ type }) => !DESCRIPTIONS.includes(type.toLowerCase())).map(({ type, preset, purpose }) =>
		preset ? [ preset, options.presets.get(preset) ?? preset ] : [ type.toLowerCase(), `${purpose} (${type})` ]));
}

/* Those that were heard, and those that are allowed but silent, so that they can be unticked. */
function withSilent(devices) {
	const all = [ ...devices ];

	for (const [ address, { device } ] of allowances.unsaved)
		if (!all.some(other => other.address == address))
			all.push({ ...device, heard: null });

	for (const { section, address } of allowances.saved) {
		if (!all.some(device => allowances.sharesOf(device.address).some(share => share.section == section))) {
			const segment = rules.wordsOf(section, 'from').join(' ');

			all.push({ segment, address, name: rules.titleOf(section), addresses: [ address ], services: [] });
		}
	}

	return all.sort(byName);
}

return view.extend({
	load() {
		return Promise.all([ L.resolveDefault(allowances.load(), null), callAccess('uci', 'firewall', 'write') ]);
	},

	async browse() {
		dom.content(this.state, E('p', { class: 'spinning' }, [ _('Looking for devices…') ]));

		const found = await callBrowse().catch(error => ({ error: parts.reason(error) }));

		dom.content(this.state, found.devices ? [] : parts.message('warning', _('gwagent could not look for devices'),
			[ found.error ?? _('gwagent does not answer'), _('The Status page may say why.') ]));

		if (found.devices)
			this.found = found;

		this.redraw();
	},

	segmentsFor({ segment, address }) {
		const others = Object.keys(this.found.segments).filter(name => name != segment);

		return [ ...new Set([ ...others, ...allowances.sharesOf(address).map(share => share.to) ]) ].sort(L.naturalCompare);
	},

	/* Shows what a tick would do, and keeps it only if the owner agrees. */
	async propose(device, segment, ticked, services) {
		const isOn = ticked.includes(segment);
		const title = (isOn ? _('Let %s use %s?') : _('Stop %s from using %s?')).format(segment, device.name || device.address);
		let plan;

		ui.showModal([ title ], E('p', { class: 'spinning' }, [ _('Working out what would change…') ]));

		try {
			plan = await allowances.plan(device.address, this.segmentsFor(device), ticked, services);
		}
		catch (error) {
			return parts.explain(_('That cannot be done'), parts.reason(error));
		}

		const share = plan.changes.find(change => change.type == 'share' && change.options.to.includes(segment));
		const chosen = share?.options.service ?? [];
		const choices = [ ...kindsOf(device) ].map(([ kind, title ]) =>
			tickBox([ title ], chosen.includes(kind), String(chosen) == kind,
				() => this.propose(device, segment, ticked, toggled(chosen, kind))));

		/* The second click of a double click on the tick is no consent. */
		const agree = ev => {
			if (ev.detail > 1)
				return;

			allowances.unsaved.set(device.address, { ...plan, device });
			ui.hideModal();
			this.redraw();
		};

		ui.showModal([ title ], [
			isOn ? '' : E('p', [ _('The share and the firewall rules that this tick made are removed.') ]),
			...drawPlan(plan),
			share && choices.length > 1 ? E('div', [ E('h5', [ _('What may be used') ]), ...choices ]) : '',
			E('p', {}, E('em', [ _('Nothing changes until you press "Save & Apply".') ])),
			E('div', { class: 'right' }, [
				button(_('Cancel'), '', ui.hideModal), ' ',
				button(isOn ? _('Allow') : _('Stop'), isOn ? 'cbi-button-positive' : 'cbi-button-negative', agree)
			])
		]);
	},

	handleTick(device, segment, box) {
		const ticked = toggled(allowances.tickedFor(device.address), segment);

		box.checked = !box.checked;

		if (!allowances.isSaved(device.address, ticked))
			return this.propose(device, segment, ticked, allowances.servicesFor(device.address));

		allowances.unsaved.delete(device.address);
		this.redraw();
	},

	drawTicks(device) {
		if (!device.address)
			return E('em', [ _('It has no address that another segment could reach.') ]);

		return E('div', { 'data-address': device.address }, this.segmentsFor(device).map(segment => {
			const share = allowances.sharesOf(device.address).find(share => share.to == segment);
			const isOn = allowances.tickedFor(device.address).includes(segment);
			const remark =
				isOn != !!share || allowances.isStaged(device.address, segment) ? _('Not applied') :
				isOn && !rules.isOn(uci.get('gwagent', share.section, 'enabled') ?? '1') ? _('Share is off') : null;

			return tickBox([ segment, remark ? parts.label(remark, 'notice') : '' ], isOn,
				!this.mayWrite || (!share && !device.services.length), ev => this.handleTick(device, segment, ev.target));
		}));
	},

	redraw() {
		const devices = withSilent(this.found.devices);
		const names = new Set([ ...Object.keys(this.found.segments), ...devices.map(device => device.segment) ]);
		const on = name => devices.filter(device => device.segment == name);

		dom.content(this.list, [ ...names ].sort((a, b) => !on(a).length - !on(b).length || L.naturalCompare(a, b)).map(name => {
			const problem = this.found.segments[name]?.problem;
			const rows = on(name).map(device => [ drawName(device), drawServices(device), this.drawTicks(device) ]);

			return parts.section(_('On %s').format(name), problem || (rows.length ? '' : _('No device answered.')),
				rows.length ? parts.table(`gwagent-on-${name}`, [ _('Device'), _('Offers'), _('May be used from') ], rows, '100%') : '');
		}));
	},

	render([ switchedOff, mayWrite ]) {
		if (!switchedOff) {
			this.handleSave = this.handleSaveApply = this.handleReset = null;

			return E('div', { class: 'alert-message error' }, E('p', [
				_('/etc/config/gwagent is missing or cannot be read. Run "gwagent check" on the router to see why.')
			]));
		}

		const again = button(_('Look again'), 'cbi-button-action', ui.createHandlerFn(this, this.browse));

		Object.assign(this, { mayWrite, found: { segments: {}, devices: [] }, state: E('div'), list: E('div') });
		rewrite.warnOf(switchedOff);
		again.disabled = true;
		this.browse().finally(() => again.disabled = false);

		return E('div', [
			E('h2', [ _('Gateway Agent') ]),
			E('div', { class: 'cbi-map-descr' }, [ mayWrite
				? _('Tick the segments that may use a device. They can then find it, and the firewall opens for that device alone. If one of your networks is missing here, add it on the Status page.')
				: _('The devices on each segment. To change who may use them, you need the right to change the firewall.') ]),
			E('p', {}, again),
			this.state,
			this.list
		]);
	},

	/* The failure is passed on, or LuCI would go on to apply. */
	handleSave() {
		return allowances.save().then(() => this.redraw(), error => {
			parts.explain(_('The changes could not be saved'), parts.reason(error));

			throw Object.assign(error, { reported: true });
		});
	},

	handleReset() {
		return allowances.load().then(() => this.redraw());
	}
});
