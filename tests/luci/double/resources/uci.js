'require rpc';

/* Stands in for LuCI's uci.js, for one config. Changes stay in the browser until save(). */

const call = (method, args) =>
	rpc.declare({ object: 'uci', method, params: Object.keys(args), reject: true })(...Object.values(args));
const optionsOf = section => Object.fromEntries(Object.entries(section).filter(([ key ]) => key[0] != '.'));

let name, stored, edited, added = 0;

return {
	async load(config) {
		name = config;
		stored ??= (await call('get', { config })).values;
		edited ??= structuredClone(stored);
	},

	unload() {
		stored = edited = null;
	},

	changes: async () => (await call('changes', {})).changes,
	sections: (config, type) => Object.values(edited ?? {}).filter(section => section['.type'] == type),
	get: (config, id, option) => option ? edited[id]?.[option] : edited[id],
	remove: (config, id) => delete edited[id],

	add(config, type, given) {
		const id = given ?? `new${added++}`;

		edited[id] = { '.type': type, '.name': id, '.anonymous': !given };

		return id;
	},

	set(config, id, option, value) {
		if (value?.length)
			edited[id][option] = value;
		else
			delete edited[id][option];
	},

	async save() {
		const config = name;

		for (const section in stored) {
			const options = Object.keys(stored[section]).filter(key => !edited[section]?.hasOwnProperty(key));

			if (options.length)
				await call('delete', { config, section, options: edited[section] ? options : null });
		}

		for (const [ section, all ] of Object.entries(edited)) {
			const isChanged = ([ key, value ]) => JSON.stringify(value) != JSON.stringify(stored[section]?.[key]);
			const values = Object.fromEntries(Object.entries(optionsOf(all)).filter(isChanged));

			await (stored[section]
				? call('set', { config, section, values })
				: call('add', { config, type: all['.type'], name: all['.anonymous'] ? null : section, values }));
		}

		this.unload();
		await this.load(config);
	}
};
