'use strict';
'require view';
'require form';
'require poll';
'require rpc';
'require uci';
'require gwagent.fields as fields';
'require gwagent.parts as parts';
'require gwagent.rewrite as rewrite';
'require gwagent.rules as rules';
'require gwagent.segments as segments';
'require gwagent.shares as shares';
'require gwagent.sharing as sharing';

const callStatus = rpc.declare({ object: 'gwagent', method: 'status', expect: { '': {} }, reject: true });

const callInterfaces = rpc.declare({
	object: 'network.interface',
	method: 'dump',
	expect: { interface: [] }
});

/* Some rules span sections, so the config is also checked as a whole before any of it is sent. */
const CheckedMap = form.Map.extend({
	parse() {
		/* Without a reload, a field put back after a refused save would count as unchanged. */
		return this.super('parse', []).finally(() => this.loadChildren());
	},

	save(callback, silent) {
		return this.super('save', [ async () => {
			await rewrite.refuseIfStale();

			const problems = [ ...this.children.flatMap(section => section.problems?.() ?? []), ...rules.problems() ];

			if (problems.length)
				throw new Error(problems.join('\n'));

			rewrite.keepThroughUpgrades();
		}, silent ]).then(() => rewrite.noteOwnSave());
	},

	/* A redraw wipes the fields, so what may lead to one waits until all of them have been read. */
	afterReading(action) {
		return this.parse().then(action, error => parts.explain(_('Correct this first'), error.message));
	},

	redraw() {
		return this.load().then(() => this.reset());
	},

	/* The stock handlers for Add and Delete save at once, which would store a section that is still incomplete. */
	edit(change) {
		return this.afterReading(() => Promise.resolve(change()).then(() => this.redraw()));
	}
});

function addIfMissing(type, name, values) {
	if (rules.sectionsOf(type).length)
		return;

	const section_id = uci.add('gwagent', type, uci.get('gwagent', name) ? undefined : name);

	for (const option in values)
		uci.set('gwagent', section_id, option, values[option]);
}

/* Resolves to the shares that had to be switched off, with the reasons. */
async function loadConfig() {
	await uci.load('gwagent');

	addIfMissing('gwagent', 'main', {});
	addIfMissing('lis', 'lis', { enabled: '0' });

	return rewrite.switchOffWhatWouldWiden();
}

function drawOffered(list) {
	if (list?.length === 0)
		return [];

	return [
		E('h3', [ _('Offered now') ]),
		E('div', { class: 'cbi-section-descr' }, [ list
			? _('Changes show here once they are applied.')
			: _('This is not known, because gwagent is not running or does not answer.') ]),
		shares.draw(list ?? [])
	];
}

function addLocation(m, networks) {
	const s = m.section(form.TypedSection, 'lis', _('Location server'),
		_('For an emergency call, an internet phone asks the Location Information Server (LIS) of your provider where it is. gwagent finds that server, verifies it and tells your devices.'));
	s.anonymous = true;

	fields.add(s, fields.Flag, 'enabled').rmempty = false;
	fields.add(s, fields.Segments, 'publish',
		_('The segments whose devices are told, through DHCP and DNS.'));

	const o = fields.add(s, fields.List, 'network',
		_('With none named, the one that has the default route is used, unless it is a tunnel.'));
	networks.forEach(name => o.value(name));

	fields.add(s, fields.List, 'device',
		_('For an Internet connection that has no network name.'));
	fields.add(s, fields.List, 'domain',
		_('Tried before DHCP and reverse DNS. Usually not needed.'));
	fields.add(s, fields.List, 'trusted_host',
		_('If any are listed, a server on another host is refused.'));
	fields.add(s, fields.List, 'dns_server',
		_('Asked instead of those of your provider.'));
	fields.add(s, fields.List, 'stun_server',
		_('Asked for your public address when this router is behind another. None is contacted unless listed here.'));
	fields.add(s, form.Value, 'ca_file',
		_('The file of authorities that may vouch for the server.'));
	fields.add(s, fields.Flag, 'allow_http',
		_('Such a server cannot be authenticated, and a false one could send help to the wrong address.'));
}

function addGeneral(m) {
	const s = m.section(form.TypedSection, 'gwagent', _('General'),
		_('The defaults suit a home. An empty field uses the default that it shows.'));
	s.anonymous = true;

	fields.add(s, fields.Flag, 'enabled',
		_('When off, gwagent does not run: no lookups, no firewall rules and no location server.'));

	const o = fields.add(s, form.ListValue, 'log_level');
	o.value('error', _('Error'));
	o.value('warn', _('Warning'));
	o.value('info', _('Info'));
	o.value('debug', _('Debug'));

	fields.add(s, fields.Segments, 'dns_sees',
		_('Also answers for these segments through plain DNS, for programs without multicast DNS. With none, this is off.') + '<br />' +
		'<strong>%s</strong>'.format(_('dnsmasq hides who asked, so anyone who can use the DNS of this router, guests included, can then resolve the candidates of these segments.')));
	fields.add(s, form.Value, 'dns_port',
		_('The local port to which dnsmasq passes those questions.'));

	const burst = _('How many may come at once before that rate applies.');

	fields.add(s, form.Value, 'lookup_rate', _('Unanswered lookups allowed per second for one address.'));
	fields.add(s, form.Value, 'lookup_burst', burst);
	fields.add(s, form.Value, 'query_rate', _('Query packets sent per second on one segment.'));
	fields.add(s, form.Value, 'query_burst', burst);
	fields.add(s, form.Value, 'answer_rate', _('Answer packets sent per second on one segment.'));
	fields.add(s, form.Value, 'answer_burst', burst);
	fields.add(s, form.Value, 'total_rate', _('All packets sent per second.'));
	fields.add(s, form.Value, 'total_burst', burst);
	fields.add(s, form.Value, 'cache_size', _('Names remembered in all.'));
	fields.add(s, form.Value, 'cache_per_source', _('Names remembered from one address.'));
}

return view.extend({
	load() {
		return Promise.all([
			L.resolveDefault(callInterfaces(), []),
			L.resolveDefault(loadConfig(), null)
		]);
	},

	render([ interfaces, switchedOff ]) {
		if (!switchedOff) {
			this.handleSave = this.handleSaveApply = this.handleReset = null;

			return E('div', { class: 'alert-message error' }, E('p', [
				_('/etc/config/gwagent is missing or cannot be read. Run "gwagent check" on the router to see why.')
			]));
		}

		const networks = interfaces.map(status => status.interface).filter(name => name != 'loopback');
		const m = this.map = new CheckedMap('gwagent', _('Gateway Agent'));
		const offered = parts.panel(drawOffered);
		const refresh = () => callStatus().then(status => offered.show(status.shares ?? []), () => offered.show(null));
		m.tabbed = true;
		m.switchedOff = switchedOff;

		segments.addTo(m, networks);
		sharing.addTo(m, offered);
		addLocation(m, networks);
		addGeneral(m);

		rewrite.warnOf(switchedOff);

		/* The form does not wait for the status: it is needed most when the daemon hangs. */
		return m.render().then(node => {
			refresh();
			poll.add(refresh);

			return node;
		});
	},

	/* The stock handler only redraws, and would keep what Add, Delete and a refused save have changed. */
	async handleReset() {
		uci.unload('gwagent');
		this.map.switchedOff = await loadConfig();

		return this.map.redraw();
	}
});
