'use strict';
'require baseclass';
'require rpc';
'require uci';
'require ui';
'require gwagent.rules as rules';

/*
 * To apply any change, uci rewrites the whole file: it joins sections of one name, keeps the last of an option that
 * is given twice, and leaves out an empty one. A share with such a fault would then work, perhaps for every device.
 * uci shows none of these to a page, so they are looked for in the file's own text.
 */

const callRead = rpc.declare({ object: 'file', method: 'read', params: [ 'path' ], expect: { data: '' }, reject: true });

const HARMLESS_IF_EMPTY = [ ...rules.labels, 'service', 'host' ];
const TOKEN = /#.*|[\n;]|(?:'[^']*'|"(?:\\[^]|[^"\\])*"|\\[^]|[^\s'"#;\\])+/g;

function statementsOf(text) {
	const statements = [ [] ];

	for (const token of text.replace(/\\\r?\n/g, '').match(TOKEN) ?? []) {
		if (/^[#\n;]/.test(token))
			statements.push([]);
		else
			statements.at(-1).push(token.replace(/['"\\]/g, ''));
	}

	return statements;
}

/* The shares in the order that uci gives them, each with the fault that a rewrite would erase, if any. */
function sharesIn(text) {
	const shares = [];
	let share;

	for (const [ keyword, first, second ] of statementsOf(text)) {
		if (keyword == 'config' || keyword == 'c') {
			share = shares.find(({ name }) => name && name == second);

			if (share)
				share.fault = _('Two shares have the name "%s", and saving joins them into this one.').format(second);
			else if (first == 'share')
				shares.push(share = { name: second, given: [] });
		}
		else if (share && (keyword == 'option' || keyword == 'o')) {
			if (!second && !HARMLESS_IF_EMPTY.includes(first))
				share.fault ??= _('Its option "%s" is empty, and saving removes it.').format(first);
			else if ([ 'from', 'enabled', 'except' ].includes(first) && share.given.includes(first))
				share.fault ??= _('Its option "%s" is given twice, and saving keeps only the last.').format(first);
		}

		if (share)
			share.given.push(first);
	}

	return shares;
}

/* rpcd fails on an empty file, which is no loss if there is no share to look for. */
function readFile() {
	const reading = callRead('/etc/config/gwagent');

	return rules.sectionsOf('share').length ? reading : L.resolveDefault(reading, '');
}

function readStaged() {
	return uci.changes().then(changes => changes.gwagent ?? []);
}

return baseclass.extend({
	/* Another tab may have applied its changes, or only saved them. */
	async refuseIfStale() {
		const [ text, staged ] = await Promise.all([ L.resolveDefault(readFile(), ''), readStaged() ]);

		if (text != this.text || JSON.stringify(staged) != JSON.stringify(this.staged))
			throw new Error(_('/etc/config/gwagent has changed since this page read it. Press Reset, and make your changes again.'));
	},

	async noteOwnSave() {
		this.staged = await readStaged();
	},

	/* While this marker is set, an upgrade replaces the file. */
	keepThroughUpgrades() {
		for (const main of rules.sectionsOf('gwagent'))
			uci.set('gwagent', main, 'setup', null);
	},

	warnOf(switchedOff) {
		for (const [ section, reason ] of switchedOff)
			ui.addNotification(null, E('p', [
				_('Saving this page switches off the share "%s". %s').format(rules.titleOf(section), reason)
			]), 'warning');
	},

	/* Switches those shares off, as an unsaved change. Resolves to a Map of their sections and the reasons. */
	async switchOffWhatWouldWiden() {
		const sections = rules.sectionsOf('share');
		const reasons = new Map();
		const [ text, staged ] = await Promise.all([ readFile(), readStaged() ]);

		Object.assign(this, { text, staged });

		/* An earlier save has switched them off already, and may have moved the shares that have no name. */
		sharesIn(text).forEach(({ name, fault }, i) => {
			const section = name || (!staged.length && sections[i]);
			const isDecided = staged.some(([ , changed, option ]) => changed == section && option == 'enabled');

			if (fault && sections.includes(section) && !isDecided) {
				uci.set('gwagent', section, 'enabled', '0');
				reasons.set(section, fault);
			}
		});

		return reasons;
	}
});
