'require validation';

/* Stands in for the widgets of LuCI's ui.js. Those that take text treat it as LuCI's do; the rest only hold a value. */

class Widget {
	constructor(value, options) {
		this.options = options;
		this.input = E('input', { id: `widget.${options.id}`, type: 'text', placeholder: options.placeholder });
		this.node = Object.assign(E('div', { id: options.id }, this.input), { instance: this });
		this.setValue(value);

		for (const event of [ 'keyup', 'blur' ])
			this.input.addEventListener(event, () => this.mark());
	}

	getValue() { return this.value }
	setValue(value) { this.value = this.accept(value) }

	mark() {
		const { datatype, validate } = this.options;

		validation.create(this.input, datatype ?? 'string', true, validate).validate();

		return this.input.dataset.tooltip;
	}
}

class Textfield extends Widget {
	getValue() { return this.input.value }
	setValue(value) { this.input.value = [ value ?? '' ].flat().join(' ') }
	error() { return this.mark() }
}

/* Text in its input counts only after Enter. */
class Combobox extends Widget {
	accept(value) { return [ value ?? '' ].flat().join(' ') }
}

/* Always valid. Text in its input is left out if it is marked as invalid, or if the list offers choices. */
class DynamicList extends Widget {
	constructor(value, options) {
		super(value, options);
		this.node.className = 'cbi-dynlist';
	}

	accept(value) { return L.toArray(value) }

	getValue() {
		const counts = this.input.value.trim() && !this.input.matches('.cbi-input-invalid') && !this.options.keylist.length;

		return [ ...new Set([ ...this.value, ...counts ? [ this.input.value ] : [] ]) ];
	}
}

class Checkbox extends Widget {
	accept(value) { return value == '1' ? '1' : '0' }
}

class Select extends Widget {
	accept(value) { return this.options.keylist.includes(value) ? value : this.options.keylist[0] }
}

class Dropdown extends Widget {
	accept(value) { return this.options.keylist.filter(key => L.toArray(value).includes(key)) }
}

return { Textfield, Combobox, DynamicList, Checkbox, Select, Dropdown };
