'use strict';
'require baseclass';
'require form';
'require uci';
'require ui';
'require gwagent.fields as fields';
'require gwagent.parts as parts';
'require gwagent.rules as rules';

/* The Segments tab, and what goes with a segment that is deleted. */

/* Every other entry stays as it is, even an empty one: without that, a suspended share might start to work. */
function takeOut(section, option, name) {
	const rest = [ uci.get('gwagent', section, option) ].flat().flatMap(entry =>
		rules.words(entry).includes(name) ? rules.words(entry).filter(word => word != name) : [ entry ]);

	uci.set('gwagent', section, option, rest.length ? rest : null);
}

/* Yields a sentence and a change for each place that names the segment. */
function* lossesWith(name) {
	const names = (section, option) => rules.wordsOf(section, option).includes(name);

	for (const share of rules.sectionsOf('share')) {
		const title = rules.titleOf(share);
		const remove = () => uci.remove('gwagent', share);

		if (names(share, 'from'))
			yield [ _('The share "%s" is deleted, because its devices are on %s.').format(title, name), remove ];
		else if (names(share, 'to') && rules.wordsOf(share, 'to').every(word => word == name))
			yield [ _('The share "%s" is deleted, because it is only for %s.').format(title, name), remove ];
		else if (names(share, 'to'))
			yield [ _('The share "%s" is no longer offered to %s.').format(title, name), () => takeOut(share, 'to', name) ];
	}

	for (const [ type, option, sentence ] of [
		[ 'segment', 'sees', other => _('%s no longer sees %s.').format(other, name) ],
		[ 'lis', 'publish', () => _('Phones on %s are no longer told of the location server for emergency calls.').format(name) ],
		[ 'gwagent', 'dns_sees', () => _('Plain DNS no longer answers for %s.').format(name) ]
	]) {
		for (const section of rules.sectionsOf(type).filter(section => section != name && names(section, option)))
			yield [ sentence(section), () => takeOut(section, option, name) ];
	}
}

const SegmentTable = form.TableSection.extend({
	nameInput() {
		return this.map.root.querySelector('.cbi-section-create-name');
	},

	/* A redraw keeps a name that is not added yet. */
	renderSectionAdd(...args) {
		const node = this.super('renderSectionAdd', args);
		const input = node.querySelector('.cbi-section-create-name');

		input.value = this.nameInput()?.value ?? '';

		if (input.value)
			node.querySelector('button').disabled = false;

		return node;
	},

	problems() {
		const name = this.nameInput().value.trim();

		return name ? [ _('The segment "%s" is not added yet. Press "Add segment", or clear the name.').format(name) ] : [];
	},

	handleAdd(ev, name) {
		if (name == 'auto' || uci.get('gwagent', name))
			return ui.addNotification(null, E('p', [ _('The name "%s" is already in use.').format(name) ]), 'warning');

		return this.map.edit(() => {
			this.nameInput().value = '';
			uci.add('gwagent', 'segment', name);
			uci.set('gwagent', name, 'sees', [ 'auto' ]);

			if (this.networks.includes(name))
				uci.set('gwagent', name, 'network', name);
		});
	},

	handleRemove(name) {
		const allowed = rules.sectionsOf('share').filter(share =>
			rules.allowanceOf(share) && [ 'from', 'to' ].some(option => rules.wordsOf(share, option).includes(name)));

		if (allowed.length)
			return parts.explain(_('Untick these on the Devices page first'),
				_('Their firewall rules would stay open: %s.').format(allowed.map(rules.titleOf).join(', ')));

		return this.map.afterReading(() => this.askToRemove(name));
	},

	askToRemove(name) {
		const losses = [ ...lossesWith(name) ];
		const segments = rules.sectionsOf('segment');
		const next = segments.indexOf(name) < rules.maxSegments && segments[rules.maxSegments];

		const remove = () => {
			ui.hideModal();

			return this.map.edit(() => {
				losses.forEach(([ , change ]) => change());
				uci.remove('gwagent', name);
			});
		};

		ui.showModal([ _('Delete the segment "%s"?').format(name) ], [
			...[
				_('Calls between %s and other segments are no longer helped to connect.').format(name),
				...losses.map(([ sentence ]) => sentence),
				...next ? [ _('%s, which was over the limit of %d segments, is served in its place.').format(next, rules.maxSegments) ] : []
			].map(sentence => E('p', { style: 'overflow-wrap:anywhere' }, [ sentence ])),
			E('div', { class: 'right' }, [
				E('button', { class: 'btn cbi-button', click: ui.hideModal }, [ _('Cancel') ]), ' ',
				E('button', { class: 'btn cbi-button cbi-button-negative', click: ui.createHandlerFn(this, remove) }, [ _('Delete') ])
			])
		]);
	}
});

return baseclass.extend({
	addTo(m, networks) {
		const s = m.section(SegmentTable, 'segment', _('Segments'),
			_('A segment is one of your local networks. Its devices can find those of the segments that it sees, for a direct call. "Automatic" means itself and every segment that the firewall lets it reach. Give each segment a network or, if it has none, a Linux interface.'));
		s.addremove = true;
		s.addbtntitle = _('Add segment');
		s.networks = networks;

		const o = fields.add(s, networks.length ? fields.Choice : form.Value, 'network');
		networks.forEach(name => o.value(name));

		fields.add(s, form.Value, 'device');
		fields.add(s, fields.Segments, 'sees');
	}
});
