/* Stands in for LuCI's luci.js, as far as the app uses it: classes, the DOM, RPC, polling and modules. */

class Base {
	static extend(members) {
		const child = class extends this {};

		Object.assign(child.prototype, members);

		return child;
	}

	/* Calls the method that the nearest one of this name overrides. */
	super(name, args) {
		let owner = this;

		while (!Object.hasOwn(owner, name))
			owner = Object.getPrototypeOf(owner);

		return Object.getPrototypeOf(owner)[name].apply(this, args);
	}
}

const dom = {
	/* As in LuCI, a bare string is HTML, and a string in an array is text. */
	content(node, children) {
		if (typeof children == 'string')
			node.innerHTML = children;
		else
			node.replaceChildren(...[ children ?? [] ].flat());
	},

	bindClassInstance: (node, instance) => node.instance = instance,
	findClassInstance: node => node.instance
};

function E(tag, attributes, children) {
	if (typeof attributes != 'object' || Array.isArray(attributes))
		[ attributes, children ] = [ {}, attributes ];

	const node = document.createElement(tag);

	for (const [ name, value ] of Object.entries(attributes)) {
		if (typeof value == 'function')
			node.addEventListener(name, value);
		else if (value != null)
			node.setAttribute(name, value);
	}

	dom.content(node, children);

	return node;
}

const rpc = {
	declare: ({ object, method, params, expect, reject }) => async (...values) => {
		const args = Object.fromEntries((params ?? []).map((name, i) => [ name, values[i] ]));
		const body = JSON.stringify({ id: 1, method: 'call', params: [ L.env.sessionid, object, method, args ] });
		const { error, result } = await (await fetch(L.env.ubuspath, { method: 'POST', body })).json();

		if (error || (reject && result[0]))
			throw new Error(`${object}/${method} failed: ${error?.message ?? `ubus code ${result[0]}`}`);

		const [ key, fallback ] = Object.entries(expect ?? { '': null })[0];

		return (key ? result[1]?.[key] : result[1]) ?? fallback;
	}
};

const poll = {
	queue: [],

	add(fn, seconds) {
		this.queue.push({ fn });
		setInterval(fn, 1000 * (seconds ?? L.env.pollinterval));
	}
};

const view = Base.extend({
	handleSave: () => document.querySelector('.cbi-map').instance.save(),
	handleReset: () => document.querySelector('.cbi-map').instance.reset()
});

class LuCI {
	dom = dom;
	modules = { baseclass: Base, dom, poll, rpc, view };
	naturalCompare = (a, b) => a.localeCompare(b);
	hasViewPermission = () => !this.env.nodespec.readonly;
	resolveDefault = (promise, fallback) => Promise.resolve(promise).catch(() => fallback);
	toArray = value => Array.isArray(value) ? value : value?.match(/\S+/g) ?? [];
	url = (...parts) => [ this.env.scriptname, ...parts ].join('/');

	constructor(env) {
		this.env = env;
	}

	async require(name) {
		return this.modules[name] ??= this.load(name);
	}

	async load(name) {
		const source = await (await fetch(`${this.env.resource}/${name.replaceAll('.', '/')}.js`)).text();
		const needs = [ ...source.matchAll(/^'require (\S+)(?: as (\w+))?';$/gm) ];
		const modules = await Promise.all(needs.map(need => this.require(need[1])));
		const made = new Function(...needs.map(need => need[2] ?? need[1]), source)(...modules);

		return typeof made == 'function' ? new made() : made;
	}
}
