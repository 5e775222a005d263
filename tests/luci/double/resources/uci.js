'require rpc';

/* Stands in for LuCI's uci.js. Changes stay in the browser until save(). */

const call = (method, args) =>
	rpc.declare({ object: 'uci', method, params: Object.keys(args), reject: true })(...Object.values(args));
const optionsOf = section => Object.fromEntries(Object.entries(section).filter(([ key ]) => key[0] != '.'));

const stored = {}, edited = {};
let added = 0;

async function send(config, before, after) {
	const isKept = section => after[section] && !after[section]['.new'];

	for (const section in before) {
		const options = Object.keys(before[section]).filter(key => !after[section]?.hasOwnProperty(key));

		if (options.length)
			await call('delete', { config, section, options: isKept(section) ? options : null });
	}

	for (const [ section, all ] of Object.entries(after)) {
		const isChanged = ([ key, value ]) => JSON.stringify(value) != JSON.stringify(before[section][key]);

		await (isKept(section)
			? call('set', { config, section, values: Object.fromEntries(Object.entries(optionsOf(all)).filter(isChanged)) })
			: call('add', { config, type: all['.type'], name: all['.anonymous'] ? null : section, values: optionsOf(all) }));
	}
}

return {
	async load(config) {
		const values = stored[config] ?? (await call('get', { config })).values;

		stored[config] ??= values;
		edited[config] ??= structuredClone(values);
	},

	unload(configs) {
		for (const config of [ configs ].flat()) {
			delete stored[config];
			delete edited[config];
		}
	},

	changes: async () => (await call('changes', {})).changes,
	sections: (config, type) => Object.values(edited[config] ?? {}).filter(section => section['.type'] == type),
	get: (config, id, option) => option ? edited[config]?.[id]?.[option] : edited[config]?.[id],
	remove: (config, id) => delete edited[config]?.[id],

	add(config, type, given) {
		const id = given ?? `new${added++}`;

		edited[config][id] = { '.type': type, '.name': id, '.anonymous': !given, '.new': true };

		return id;
	},

	set(config, id, option, value) {
		if (value?.length)
			edited[config][id][option] = value;
		else
			delete edited[config][id][option];
	},

	async save() {
		for (const config of Object.keys(stored)) {
			await send(config, stored[config], edited[config]);
			this.unload(config);
			await this.load(config);
		}
	}
};
