'use strict';
'require baseclass';
'require rpc';
'require uci';
'require gwagent.rewrite as rewrite';
'require gwagent.rules as rules';

/* Which segments may use which device. The agent plans each change; this only keeps the plans until they are saved. */

/* A failure is not rejected, since its reply says why. */
const callPlan = rpc.declare({
	object: 'gwagent',
	method: 'plan',
	params: [ 'device', 'allow', 'revoke', 'services' ],
	expect: { '': {} },
	nobatch: true
});

/* One spelling for an IPv6 address. */
function spelled(address) {
	return address.includes(':') ? new URL(`http://[${address}]/`).hostname.slice(1, -1) : address;
}

function allowancesAmong(sections) {
	return sections.map(rules.allowanceOf).filter(share => share).map(share => ({ ...share, address: spelled(share.address) }));
}

function isOfWholeSection(change) {
	return change.length == { set: 3, remove: 2 }[change[0]];
}

/* The agent writes no static lease while the committed file has one. */
async function countsOnRemovedLease(address, plan) {
	const lease = `gwagent_lease_${address.replace(/\./g, '_')}`;
	const last = (await uci.changes()).dhcp?.filter(change => change[1] == lease && isOfWholeSection(change)).pop();

	return last?.[0] == 'remove' && !plan.changes.some(change => change.section == lease && change.type);
}

/* A section that exists is changed where it is, because the order of firewall rules matters. */
function carryOut({ config, section, type, options }) {
	if (uci.get(config, section, '.type') != type)
		uci.remove(config, section);

	if (!type)
		return;

	if (!uci.get(config, section))
		uci.add(config, type, section);

	for (const name of Object.keys({ ...uci.get(config, section), ...options }))
		if (name[0] != '.' && JSON.stringify(uci.get(config, section, name)) != JSON.stringify(options[name]))
			uci.set(config, section, name, options[name]);
}

return baseclass.extend({
	/* Forgets what is not saved. Resolves to the shares that a save will switch off. */
	async load() {
		uci.unload([ 'gwagent', 'firewall', 'dhcp' ]);
		await uci.load('gwagent');

		const switchedOff = await rewrite.switchOffWhatWouldWiden();

		this.unsaved = new Map();
		this.saved = allowancesAmong(rules.sectionsOf('share'));
		this.staged = allowancesAmong(rewrite.staged.filter(isOfWholeSection).map(([ , section ]) => section));

		return switchedOff;
	},

	sharesOf(address) {
		return this.saved.filter(share => share.address == spelled(address));
	},

	isStaged(address, segment) {
		return this.staged.some(share => share.address == spelled(address) && share.to == segment);
	},

	tickedFor(address) {
		return this.unsaved.get(address)?.ticked ?? this.sharesOf(address).map(share => share.to);
	},

	/* What an earlier tick that is not applied yet was narrowed to. */
	servicesFor(address) {
		const staged = this.sharesOf(address).find(share => this.isStaged(address, share.to));

		return this.unsaved.get(address)?.services ?? (staged && rules.wordsOf(staged.section, 'service'));
	},

	isSaved(address, ticked) {
		return String([ ...ticked ].sort()) == String(this.sharesOf(address).map(share => share.to).sort());
	},

	/* The agent knows only the committed files, so it is told all that differs from them. */
	async plan(address, segments, ticked, services) {
		const committed = this.sharesOf(address).map(share => share.to).filter(segment => !this.isStaged(address, segment));
		const allow = ticked.filter(segment => !committed.includes(segment));
		const revoke = segments.filter(segment => !ticked.includes(segment));
		const plan = await callPlan(address, allow, revoke, allow.length ? services : undefined);

		if (!plan.changes)
			throw new Error(plan.error ?? _('gwagent does not answer'));

		if (allow.length && await countsOnRemovedLease(address, plan))
			throw new Error(_('Its static lease is about to be removed. Press "Save & Apply" first, and then tick it again.'));

		return { ...plan, ticked, services, allow };
	},

	async save() {
		const changes = [ ...this.unsaved.values() ].flatMap(plan => plan.changes);

		if (changes.length) {
			await rewrite.refuseIfStale();
			uci.unload([ 'firewall', 'dhcp' ]);

			/* A config that is missing has nothing to delete. Any other failure comes before the first write. */
			await Promise.all(changes.map(({ config, type }) => uci.load(config).catch(error => {
				if (type || !error.message.includes('ubus code 4'))
					throw error;
			})));

			changes.forEach(carryOut);
			rewrite.keepThroughUpgrades();
		}

		await uci.save();
		await this.load();
	}
});
