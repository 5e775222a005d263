'use strict';
'require baseclass';
'require dom';
'require form';
'require ui';

/* A list option as tick boxes, all in view. The stock ui.Select can draw those, but cannot read them back. */

const Boxes = ui.AbstractElement.extend({
	render(id, choices, disabled) {
		this.node = E('div', { id, role: 'group', style: 'display:flex;flex-wrap:wrap;gap:.5em 1.5em;padding-top:.4em' },
			choices.map(([ value, title ]) => E('label', { style: 'display:flex;align-items:center;gap:.4em' },
				[ E('input', { type: 'checkbox', value, disabled: disabled ? '' : null, style: 'top:0' }), title ])));

		dom.bindClassInstance(this.node, this);

		return this.node;
	},

	getValue() {
		return [ ...this.node.querySelectorAll(':checked') ].map(box => box.value);
	},

	setValue(values) {
		for (const box of this.node.querySelectorAll('input'))
			box.checked = values.includes(box.value);
	}
});

return baseclass.extend({
	/* A subclass gives choices(section_id): pairs of a value and its title. Any other value is dropped. */
	Option: form.Value.extend({
		renderWidget(section_id, index, values) {
			const boxes = new Boxes();
			const node = boxes.render(this.cbid(section_id), this.choices(section_id), this.map.readonly);

			boxes.setValue(values ?? []);

			return node;
		},

		/* The stored order is kept, so that saving untouched boxes changes nothing. */
		formvalue(section_id) {
			const ticked = this.super('formvalue', [ section_id ]) ?? [];
			const kept = (this.cfgvalue(section_id) ?? []).filter(value => ticked.includes(value));

			return [ ...new Set([ ...kept, ...ticked ]) ];
		}
	})
});
