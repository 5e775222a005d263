'use strict';
'require baseclass';
'require form';
'require gwagent.options as options';
'require gwagent.rules as rules';

/* LuCI's stock fields, mended where they would save something other than what was typed or stored. */

/* Text may wait in a widget's input for "+" or Enter. The stock widgets save as if invalid text were not there. */
const WAITING_TEXT = {
	input(section_id) {
		return this.getUIElement(section_id)?.node.querySelector('input[type="text"]');
	},

	waiting(section_id) {
		return rules.words(this.input(section_id)?.value);
	},

	getValidationError(section_id) {
		const input = this.input(section_id);

		if (!this.waiting(section_id).length)
			return '';

		/* Runs the input's validator, which misses text that was pasted or dropped with the mouse. */
		input.dispatchEvent(new Event('blur'));

		return input.classList.contains('cbi-input-invalid') ? `"${input.value}": ${input.dataset.tooltip}` : '';
	},

	isValid(section_id) {
		return !this.getValidationError(section_id);
	}
};

const List = form.DynamicList.extend({
	...WAITING_TEXT,

	load(section_id) {
		return rules.wordsOf(section_id, this.option);
	},

	formvalue(section_id) {
		const added = this.getUIElement(section_id)?.getValue();

		return [ ...new Set([ ...rules.words(added), ...this.waiting(section_id) ]) ];
	}
});

/* One value, to choose or to type. A choice that was made outranks text that was left behind. */
const Choice = form.Value.extend({
	...WAITING_TEXT,

	waiting(section_id) {
		const chosen = this.getUIElement(section_id).getValue();

		return chosen && chosen != this.cfgvalue(section_id) ? [] : rules.words(this.input(section_id)?.value);
	},

	formvalue(section_id) {
		return this.waiting(section_id).join(' ') || this.super('formvalue', [ section_id ]);
	}
});

/* Offers the segments that exist now. The widget drops any other name. */
const Segments = form.MultiValue.extend({
	load(section_id) {
		this.keylist = [];
		this.vallist = [];
		this.placeholder = _('none');

		if (this.option == 'sees')
			this.value('auto', _('Automatic'));

		for (const name of rules.sectionsOf('segment'))
			this.value(name);

		return rules.wordsOf(section_id, this.option);
	},

	/* Without choices, the stock method gives null. */
	transformChoices() {
		return this.super('transformChoices', []) ?? {};
	}
});

/* The stock flag would show "yes" or "true" as off, and save it so. */
const Flag = form.Flag.extend({
	load(section_id) {
		return rules.isOn(this.super('load', [ section_id ]) ?? this.default) ? '1' : '0';
	}
});

return baseclass.extend({
	Choice,
	Flag,
	List,
	Segments,

	/* Adds a field with that option's title, datatype and default. */
	add(section, widget, name, description) {
		const { title, datatype, fallback, isList } = options.get(section.sectiontype, name);
		const o = section.option(widget, name, title, description);

		if (o instanceof form.Flag || o instanceof form.ListValue)
			o.default = fallback;
		else if (!isList)
			o.placeholder = fallback || null;

		if (o instanceof List || o instanceof Choice || widget === form.Value) {
			o.datatype = datatype;

			/* A datatype that takes its text apart passes on only the last part, such as the 24 of a prefix. */
			o.validate = function(section_id, text) {
				return !text || options.judge(section.sectiontype, name, this.input?.(section_id)?.value || text);
			};
		}

		return o;
	}
});
