'require baseclass';
'require uci';
'require ui';

/* Stands in for LuCI's form.js. A widget only holds its value; loading and saving follow LuCI's order. */

class Value extends baseclass {
	keylist = [];
	rmempty = true;
	loaded = {};
	widgets = {};

	value(key) { this.keylist.push(key) }
	load(id) { return uci.get(this.config, id, this.option) }
	accept(value) { return [ value ?? '' ].flat().join(' ') }

	render(id) {
		const field = `cbid.${this.config}.${id}.${this.option}`;
		let value = this.accept(this.loaded[id] ?? this.default);

		this.widgets[id] = { getValue: () => value, setValue: given => value = this.accept(given) };

		return Object.assign(E('div', { id: field }, [
			E('label', this.title),
			E('input', { id: `widget.${field}`, placeholder: this.placeholder }),
			E('div', this.description)
		]), { instance: this.widgets[id] });
	}

	async parse(id) {
		const value = this.widgets[id].getValue();
		/* LuCI validates a list's items only as they are typed. */
		const verdict = Array.isArray(value) || (this.validate?.(id, value) ?? true);

		if (verdict !== true)
			throw new TypeError(verdict);

		if (JSON.stringify(value) != JSON.stringify(this.loaded[id]))
			uci.set(this.config, id, this.option, value);
	}
}

class Flag extends Value {
	accept(value) { return value == '1' ? '1' : '0' }

	async parse(id) {
		const value = this.widgets[id].getValue();

		uci.set(this.config, id, this.option, this.rmempty && value == this.default ? null : value);
	}
}

class DynamicList extends Value {
	accept(value) { return L.toArray(value) }
}

class MultiValue extends Value {
	accept(value) { return this.keylist.filter(key => L.toArray(value).includes(key)) }
}

class TypedSection extends baseclass {
	children = [];

	ids() { return uci.sections(this.map.config, this.sectiontype).map(section => section['.name']) }

	option(kind, option, title, description) {
		this.children.push(Object.assign(new kind(), { config: this.map.config, option, title, description }));

		return this.children.at(-1);
	}

	render() {
		const name = E('input', { class: 'cbi-section-create-name' });
		const button = (text, handler) => this.addremove ? E('button', { click: ui.createHandlerFn(this, handler) }, [ text ]) : '';

		return E('div', [
			...this.ids().map(id => E('div', { 'data-section-id': id },
				[ ...this.children.map(o => o.render(id)), button('Delete', () => this.handleRemove(id)) ])),
			this.addremove ? name : '',
			button(this.addbtntitle, () => this.handleAdd(null, name.value))
		]);
	}
}

class FormMap extends baseclass {
	children = [];
	root = Object.assign(E('div', { class: 'cbi-map' }), { instance: this });

	constructor(config, title) {
		super();
		Object.assign(this, { config, title });
	}

	section(kind, sectiontype) {
		this.children.push(Object.assign(new kind(), { map: this, sectiontype }));

		return this.children.at(-1);
	}

	eachField(fn) {
		return Promise.all(this.children.flatMap(s => s.ids().flatMap(id => s.children.map(o => fn(o, id)))));
	}

	loadChildren() { return this.eachField((o, id) => o.loaded[id] = o.load(id)) }
	load() { return uci.load(this.config).then(() => this.loadChildren()) }
	parse() { return this.eachField((o, id) => o.parse(id)) }
	render() { return this.load().then(() => this.reset()) }

	reset() {
		this.root.replaceChildren(E('h2', this.title), ...this.children.map(s => s.render()));

		return this.root;
	}

	save(check) {
		return this.parse().then(check).then(() => uci.save()).then(() => this.render(), error => ui.showError(error.message));
	}
}

return {
	Map: FormMap, TypedSection, TableSection: class extends TypedSection {},
	Value, ListValue: class extends Value {}, Flag, DynamicList, MultiValue
};
