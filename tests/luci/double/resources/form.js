'require baseclass';
'require uci';
'require ui';
'require widgets';

/* Stands in for LuCI's form.js: loading, parsing and saving follow its order, and the grid's dialog has its faults. */

class Value extends baseclass {
	keylist = [];
	rmempty = true;
	loaded = {};

	value(key) { this.keylist.push(key) }
	load(id) { return uci.get(this.config, id, this.option) }
	cbid(id) { return `cbid.${this.config}.${id}.${this.option}` }
	cfgvalue(id) { return this.loaded[id] }
	getUIElement(id) { return this.map.root.querySelector(`[id="${this.cbid(id)}"]`)?.instance }
	formvalue(id) { return this.getUIElement(id)?.getValue() }
	isActive(id) { return !!this.getUIElement(id) }
	isValid(id) { return !this.getUIElement(id)?.error?.() }
	getValidationError(id) { return this.getUIElement(id).error() }
	write(id, value) { uci.set(this.config, id, this.option, value) }
	remove(id) { uci.set(this.config, id, this.option, null) }
	widget() { return this.keylist.length ? widgets.Combobox : widgets.Textfield }

	renderWidget(id, index, loaded) {
		const { keylist, placeholder, datatype } = this;
		const validate = text => this.validate?.(id, text) ?? true;

		return new (this.widget())(loaded ?? this.default, { id: this.cbid(id), keylist, placeholder, datatype, validate }).node;
	}

	render(id) {
		return E('div', [ E('label', this.title), this.renderWidget(id, 0, this.cfgvalue(id)), E('div', this.description) ]);
	}

	async parse(id) {
		if (!this.isActive(id))
			return this.remove(id);

		if (!this.isValid(id))
			throw new TypeError(`Option "${this.title}" contains an invalid input value. ${this.getValidationError(id)}`);

		const value = this.formvalue(id);

		if (!value?.length)
			this.remove(id);
		else if (JSON.stringify(value) != JSON.stringify(this.loaded[id]))
			this.write(id, value);
	}
}

class Flag extends Value {
	widget() { return widgets.Checkbox }

	async parse(id) {
		const value = this.formvalue(id);

		uci.set(this.config, id, this.option, this.rmempty && value == this.default ? null : value);
	}
}

const drawnBy = widget => class extends Value {
	widget() { return widget }
};

class TypedSection extends baseclass {
	children = [];

	ids() { return uci.sections(this.map.config, this.sectiontype).map(section => section['.name']) }
	fields() { return this.children }
	formvalue(id, option) { return this.children.find(o => o.option == option).formvalue(id) }
	renderCells(id) { return this.children.map(o => o.render(id)) }

	option(kind, option, title, description) {
		this.children.push(Object.assign(new kind(), { map: this.map, config: this.map.config, option, title, description }));

		return this.children.at(-1);
	}

	button(text, handler) {
		return this.addremove ? E('button', { click: ui.createHandlerFn(this, handler) }, [ text ]) : '';
	}

	renderSectionAdd() {
		const name = E('input', { type: 'text', class: 'cbi-section-create-name' });

		return E('div', [
			this.addremove && !this.anonymous ? name : '',
			this.button(this.addbtntitle, ev => this.handleAdd(ev, name.value || undefined))
		]);
	}

	async render() {
		return E('div', [
			...this.ids().map(id => E('div', { 'data-section-id': id },
				[ ...this.renderCells(id), this.button('Delete', ev => this.handleRemove(id, ev)) ])),
			this.renderSectionAdd()
		]);
	}
}

class GridSection extends TypedSection {
	fields() { return this.children.filter(o => o.editable && !o.modalonly) }

	renderCells(id) {
		return [
			...this.children.filter(o => !o.modalonly).map(o => o.editable ? o.render(id) : E('div', {}, o.textvalue(id))),
			this.button('Edit', ev => this.renderMoreOptionsModal(id, ev))
		];
	}

	handleAdd() {
		return this.renderMoreOptionsModal(this.added = uci.add(this.map.config, this.sectiontype));
	}

	async renderMoreOptionsModal(id) {
		const map = Object.assign(new FormMap(this.map.config), { parent: this.map });
		const dialog = Object.assign(map.section(TypedSection, this.sectiontype), { ids: () => [ id ] });

		map.section = id;

		for (const o of this.children.filter(o => o.modalonly !== false))
			Object.assign(dialog.option(o.constructor), o, { map });

		this.addModalOptions?.(dialog, id);

		ui.showModal(this.modaltitle, [
			await map.render(),
			this.button('Dismiss', ev => this.handleModalCancel(map, ev)),
			this.button('Save', ev => this.handleModalSave(map, ev))
		]);
	}

	handleModalSave(map, ev) {
		return map.parse().then(() => uci.save()).then(() => this.map.render())
			.then(() => this.handleModalCancel(map, ev, true), () => {});
	}

	handleModalCancel(map, ev, isSaving) {
		if (this.added && !isSaving)
			uci.remove(this.map.config, this.added);

		this.added = null;
		ui.hideModal();
	}
}

class FormMap extends baseclass {
	children = [];
	root = Object.assign(E('div', { class: 'cbi-map' }), { instance: this });
	readonly = !L.hasViewPermission();

	constructor(config, title) {
		super();
		Object.assign(this, { config, title });
	}

	section(kind, sectiontype) {
		this.children.push(Object.assign(new kind(), { map: this, sectiontype }));

		return this.children.at(-1);
	}

	eachField(fn) {
		return Promise.all(this.children.flatMap(s => s.ids().flatMap(id => s.fields().map(o => fn(o, id)))));
	}

	loadChildren() { return this.eachField((o, id) => o.loaded[id] = o.load(id)) }
	load() { return uci.load(this.config).then(() => this.loadChildren()) }
	parse() { return this.eachField((o, id) => o.parse(id)) }
	render() { return this.load().then(() => this.reset()) }

	async reset() {
		this.root.replaceChildren(E('h2', this.title), ...await Promise.all(this.children.map(s => s.render())));

		return this.root;
	}

	save(check, silent) {
		return this.parse().then(check).then(() => uci.save()).then(() => this.render(), error => {
			if (!silent)
				ui.showModal('Save error', [ E('em', [ error.message ]), E('button', { click: ui.hideModal }, [ 'Dismiss' ]) ]);

			throw error;
		});
	}
}

return {
	Map: FormMap, TypedSection, TableSection: class extends TypedSection {}, GridSection,
	Value, Flag, DummyValue: class extends Value {},
	ListValue: drawnBy(widgets.Select), DynamicList: drawnBy(widgets.DynamicList), MultiValue: drawnBy(widgets.Dropdown)
};
