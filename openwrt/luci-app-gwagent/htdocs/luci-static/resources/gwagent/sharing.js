'use strict';
'require baseclass';
'require form';
'require uci';
'require gwagent.fields as fields';
'require gwagent.options as options';
'require gwagent.parts as parts';
'require gwagent.rules as rules';
'require gwagent.shares as shares';
'require gwagent.ticks as ticks';

/*
 * The Sharing tab: a grid with a dialog. Only the dialog writes what a share holds, and it shows every stored
 * entry, so a suspended share stays suspended until its owner mends it.
 */

const TITLES = Object.fromEntries(options.namesOf('share').map(name => [ name, options.get('share', name).title ]));
const MAX_SHARES = 32;
const EMPTY = "''";

/* The stored words, with an empty entry made visible. */
function entriesOf(section_id, option) {
	return [ uci.get('gwagent', section_id, option) ?? [] ].flat().flatMap(entry =>
		rules.words(entry).length ? rules.words(entry) : [ EMPTY ]);
}

function stored(section_id) {
	return Object.fromEntries(Object.keys(TITLES).map(option => [ option, entriesOf(section_id, option) ]));
}

function unknownOptions(section_id) {
	return Object.keys(uci.get('gwagent', section_id)).filter(option =>
		option[0] != '.' && !Object.hasOwn(TITLES, option) && !rules.labels.includes(option));
}

/* Why the agent would suspend a share that holds these entries. */
function* problemsOf(share) {
	for (const [ option, entries ] of Object.entries(share)) {
		if (entries.length > 1 && !options.get('share', option).isList)
			yield _('"%s" takes one value.').format(TITLES[option]);

		for (const entry of entries) {
			const result = rules.validate('share', option, entry);

			if (entry == EMPTY)
				yield _('"%s" has an empty entry.').format(TITLES[option]);
			else if ((option == 'from' || option == 'to') && !rules.sectionsOf('segment').slice(0, rules.maxSegments).includes(entry))
				yield _('"%s" is not a segment.').format(entry);
			else if (result !== true)
				yield _('"%s" is not valid under "%s". %s.').format(entry, TITLES[option], result);
		}
	}

	if (!share.from.length)
		yield _('It needs the segment where its devices are.');

	if (!share.service.length && !share.host.length)
		yield _('It needs a service or a host name.');

	if (!share.to.length)
		yield _('It needs a segment that may find its devices.');

	if (share.to.includes(share.from[0]))
		yield _('It cannot be from and to the same segment, "%s".').format(share.from[0]);
}

function faultOf(section_id) {
	const [ unknown ] = unknownOptions(section_id);
	const [ problem ] = problemsOf(stored(section_id));

	return unknown ? _('Its option "%s" is not understood.').format(unknown) : problem;
}

function isEnabled(section_id) {
	const entries = entriesOf(section_id, 'enabled');

	return entries.length < 2 && rules.isOn(entries[0] ?? '1');
}

function whySuspended(section_id) {
	const working = rules.sectionsOf('share').filter(share => isEnabled(share) && !faultOf(share));

	return working.indexOf(section_id) >= MAX_SHARES
		? _('There can be at most %d shares.').format(MAX_SHARES)
		: faultOf(section_id);
}

/* Looks at the dialog before anything is written: the stock one stores the valid fields of a refused save. */
function objectionTo(dialog, section_id) {
	const invalid = dialog.children.find(o => !o.isValid(section_id));
	const entries = option => rules.words(dialog.formvalue(section_id, option));

	if (invalid)
		return `${invalid.title}: ${invalid.getValidationError(section_id)}`;

	const [ problem ] = problemsOf({
		from: entries('from'),
		service: [ ...entries('service'), ...entries('other_service') ],
		except: entries('except'),
		host: entries('host'),
		address: entries('address'),
		to: entries('to')
	});

	return problem;
}

const ShareGrid = form.GridSection.extend({
	handleAdd(ev) {
		return this.map.afterReading(() => this.super('handleAdd', [ ev ]));
	},

	/* The second click of a double click would land on the next share's button. */
	handleRemove(section_id, ev) {
		if (ev.detail > 1)
			return;

		if (rules.allowanceOf(section_id) && !faultOf(section_id))
			return parts.explain(_('Untick it on the Devices page'), _('That also takes away its firewall rules, which would stay open.'));

		return this.map.edit(() => uci.remove('gwagent', section_id));
	},

	/* Saving the dialog redraws the page behind it. */
	renderMoreOptionsModal(section_id, ev) {
		return this.map.afterReading(() => this.super('renderMoreOptionsModal', [ section_id, ev ]));
	},

	addModalOptions(dialog, section_id) {
		if (unknownOptions(section_id).length)
			dialog.option(UnknownTicks, '_unknown', _('Not understood'),
				_('The share is suspended while any of these is ticked. Untick one to remove it. If it was meant to limit the share, enter that limit above first.'));
	},

	/* The stock handler refuses in silence, and sends the whole config without the page's checks. */
	async handleModalSave(modalMap, ev) {
		const objection = objectionTo(modalMap.children[0], modalMap.section);

		modalMap.root.querySelector('[role="alert"]')?.remove();

		if (objection) {
			const alert = E('div', { class: 'alert-message error', role: 'alert', style: 'overflow-wrap:anywhere' }, [ objection ]);

			return modalMap.root.appendChild(alert).scrollIntoView({ block: 'nearest' });
		}

		await modalMap.parse();
		await this.map.redraw();

		const refusal = await this.map.save(null, true).then(() => null, error => error);

		await this.handleModalCancel(modalMap, ev, true);

		if (refusal)
			parts.explain(_('The share is on the page, but not saved yet'), refusal.message);
	},

	renderSectionPlaceholder() {
		return E('em', [ _('Nothing is shared.') ]);
	},

	render() {
		return this.super('render', []).then(node => {
			node.append(this.offered.node);

			return node;
		});
	}
});

/* Written only when it is switched, so that a value that is not understood stays until then. */
const Switch = fields.Flag.extend({
	load(section_id) {
		return isEnabled(section_id) ? '1' : '0';
	},

	parse(section_id) {
		if (this.isActive(section_id) && this.formvalue(section_id) != this.cfgvalue(section_id))
			this.write(section_id, this.formvalue(section_id));
	}
});

/* The empty choice comes first, so that a share from an unknown segment does not pass to another. */
const HomeChoice = form.ListValue.extend({
	load(section_id) {
		this.keylist = [];
		this.vallist = [];
		this.value('', _('Choose a segment'));

		for (const name of rules.sectionsOf('segment'))
			this.value(name);

		return entriesOf(section_id, 'from').join(' ');
	}
});

const SegmentTicks = ticks.Option.extend({
	choices(section_id) {
		return [ ...new Set([ ...rules.sectionsOf('segment'), ...this.load(section_id) ]) ].map(name => [ name, name ]);
	},

	load(section_id) {
		return entriesOf(section_id, 'to');
	}
});

const UnknownTicks = ticks.Option.extend({
	choices(section_id) {
		return this.load(section_id).map(option => [ option, `${option}: ${[ uci.get('gwagent', section_id, option) ].flat().join(', ')}` ]);
	},

	load: unknownOptions,

	write(section_id, kept) {
		for (const option of this.load(section_id).filter(option => !kept.includes(option)))
			uci.set('gwagent', section_id, option, null);
	},

	remove(section_id) {
		this.write(section_id, []);
	}
});

const EntryList = fields.List.extend({
	load(section_id) {
		return entriesOf(section_id, this.option);
	}
});

/* Two fields edit a share's one list of services. Each replaces only the words that it holds. */
function servicesWhere(isHeld, spell) {
	return {
		load(section_id) {
			return entriesOf(section_id, 'service').filter(isHeld).map(spell);
		},

		write(section_id, values) {
			const others = entriesOf(section_id, 'service').filter(word => !isHeld(word));
			const services = [ ...new Set([ ...others, ...values ]) ];

			uci.set('gwagent', section_id, 'service', services.length ? services : null);
		},

		remove(section_id) {
			if (this.load(section_id).length)
				this.write(section_id, []);
		}
	};
}

const tickOf = word => options.isAll(word) ? 'all' : options.presetOf(word);

const PresetTicks = ticks.Option.extend({
	...servicesWhere(tickOf, tickOf),

	choices() {
		return [ ...options.presets, [ 'all', _('Everything') ] ];
	}
});

const TypeList = fields.List.extend({
	...servicesWhere(word => !tickOf(word), word => word),

	validate(section_id, text) {
		return options.judge('share', 'service', text);
	}
});

function drawSummary(section_id, switchedOff) {
	const { from, to, service, except, host, address } = stored(section_id);
	const problem = whySuspended(section_id);
	const fault = !isEnabled(section_id) && switchedOff.get(section_id);

	return E('div', { style: 'text-align:left;overflow-wrap:anywhere' }, [
		E('div', [ shares.sentence({ from: from.join(', '), to, services: service, except, hosts: host, addresses: address }) ]),
		rules.allowanceOf(section_id) ? E('em', [ _('Its firewall rules stay until it is unticked on the Devices page.') ]) : '',
		fault ? shares.drawSuspension(`${fault} ${_('So it is switched off here. Check it before you enable it.')}`) : '',
		problem ? shares.drawSuspension(problem) : ''
	]);
}

function addDialog(s) {
	s.option(form.Value, 'name', _('Name'), _('Optional. It only helps you to tell your shares apart.'));
	fields.add(s, HomeChoice, 'from');
	fields.add(s, PresetTicks, 'service');
	s.option(TypeList, 'other_service', _('Other services'), _('By their type, such as _http._tcp. The Devices page shows the types in your home.'));

	const except = fields.add(s, EntryList, 'except', _('What to leave out, as from Everything: a kind of device, or a type such as _ssh._tcp.'));
	options.presets.forEach((title, name) => except.value(name, title));

	fields.add(s, EntryList, 'host',
		_('For a device that is reached by its name: camera stands for camera.local.')).value('*', _('Every host name'));
	fields.add(s, EntryList, 'address',
		_('Addresses, or prefixes such as 192.168.2.16/28. With none, every device on the segment is included.'));
	fields.add(s, SegmentTicks, 'to');

	for (const o of s.children)
		o.modalonly = true;
}

function addColumns(s) {
	const title = s.option(form.DummyValue, '_title', _('Name'));
	title.textvalue = section_id => E('strong', { style: 'overflow-wrap:anywhere' }, [ rules.titleOf(section_id) ]);

	const summary = s.option(form.DummyValue, '_summary', _('What is shared'));
	summary.textvalue = section_id => drawSummary(section_id, s.map.switchedOff);

	const enabled = fields.add(s, Switch, 'enabled');
	enabled.editable = true;

	title.modalonly = summary.modalonly = enabled.modalonly = false;
}

return baseclass.extend({
	addTo(m, offered) {
		const s = m.section(ShareGrid, 'share', _('Sharing'),
			_('A share lets other segments find chosen services, such as the printers on one segment. It works one way, and nothing else crosses. A share opens nothing in the firewall. To let a segment use one device, tick it on the Devices page, which does both.'));
		s.anonymous = true;
		s.addremove = true;
		s.addbtntitle = _('Add share');
		s.modaltitle = _('Share');
		s.offered = offered;

		addDialog(s);
		addColumns(s);
	}
});
