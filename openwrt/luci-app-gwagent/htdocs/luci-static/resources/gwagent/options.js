'use strict';
'require baseclass';
'require validation';

/* The agent's options. A check adds what a stock datatype lets through and the agent refuses. */

const ON = [ '1', 'on', 'true', 'yes', 'enabled' ];
const OFF = [ '0', 'off', 'false', 'no', 'disabled' ];
const NEVER_SHARED = [ '_sleep-proxy._udp', '_dns-sd._udp' ];

/* The names in the agent's presets.py, with their titles. */
const PRESETS = new Map([
	[ 'printers', _('Printers') ],
	[ 'scanners', _('Scanners') ],
	[ 'cast', _('Google Cast') ],
	[ 'airplay', _('AirPlay') ],
	[ 'spotify', _('Spotify Connect') ],
	[ 'sonos', _('Sonos') ],
	[ 'homekit', _('HomeKit') ],
	[ 'matter', _('Matter') ],
	[ 'hue', _('Philips Hue') ],
	[ 'esphome', _('ESPHome') ],
	[ 'homeassistant', _('Home Assistant') ],
	[ 'files', _('File servers') ]
]);

const expecting = what => _('Expecting: %s').format(what);

/* LuCI's verdict on text that is in no field. It judges only an input that has a field around it. */
function stock(datatype, value) {
	const input = E('div', { 'data-field': '' }).appendChild(E('input', { value }));

	return validation.create(input, datatype, true).validate() || input.dataset.tooltip;
}

/* Only ASCII letters are folded, as on MicroPython. */
function withoutLocal(word) {
	return word.replace(/[A-Z]/g, letter => letter.toLowerCase()).replace(/\.+$/, '').replace(/\.local$/, '');
}

function presetOf(word) {
	return PRESETS.has(withoutLocal(word)) ? withoutLocal(word) : null;
}

function service(word) {
	if (NEVER_SHARED.includes(withoutLocal(word)))
		return expecting(_('a service that can work across segments'));

	return !!presetOf(word) || /^_[\w-]{1,62}\.(_tcp|_udp)$/.test(withoutLocal(word)) || expecting(_('a type such as _ipp._tcp'));
}

/* 192.168.2.20/24 could mean one device or all. */
function prefix(word) {
	const [ address, length ] = word.split('/');
	const width = address.includes(':') ? 16 : 8;
	const bits = (validation.parseIPv4(address) ?? validation.parseIPv6(address)).map(part => part.toString(2).padStart(width, '0'));

	if (length?.includes('.'))
		return expecting(_('a prefix such as 192.168.2.16/28'));

	return !length || !bits.join('').includes('1', +length) ||
		expecting(_('%s alone for that one device, or a prefix that starts at its first address').format(address));
}

const isAll = word => /^all$/i.test(word);
const device = word => !/[^!-~]|['"]/.test(word) || expecting(_('an interface name such as br-lan'));
const labels = word => !/\.\.|[^.]{64}/.test(word) || expecting(_('a domain name'));
const server = word => /(^[^:]*|\]):(-?0+|\d{6,})$/.test(word) ? expecting(_('a port from 1 to 65535')) : labels(word);
const localHost = word => word == '*' || /^[\w-]{1,63}$/.test(withoutLocal(word)) ||
	expecting(_('a host name such as camera, of letters, digits, - and _'));

/* No datatype takes the "stun:" that may come first. */
function stunServer(word) {
	const bare = word.replace(/^stun:(?!\d*$)/i, '');

	return [ 'host', 'hostport', 'ipaddrport(1)' ].some(datatype => stock(datatype, bare) === true)
		? server(bare) : expecting(_('a host, with or without a port'));
}

const range = (lowest, highest) => `and(uinteger,range(${lowest},${highest}))`;
const oneOf = choices => `or("${choices.join('","')}")`;
const FLAG = oneOf([ ...ON, ...OFF ]);
const RATE = range(1, 10000);

/* For each type of section, each option's title, datatype, default and check. An array as the default marks a list. */
const OPTIONS = {
	gwagent: {
		enabled: [ _('Enable'), FLAG, '1' ],
		log_level: [ _('Log level'), oneOf([ 'error', 'warn', 'info', 'debug' ]), 'info' ],
		dns_sees: [ _('Plain DNS answers for'), 'uciname', [] ],
		dns_port: [ _('Plain DNS port'), range(1024, 65535), '5356' ],
		lookup_rate: [ _('Lookup rate'), RATE, '5' ],
		lookup_burst: [ _('Lookup burst'), RATE, '32' ],
		query_rate: [ _('Query rate'), RATE, '20' ],
		query_burst: [ _('Query burst'), RATE, '64' ],
		answer_rate: [ _('Answer rate'), RATE, '50' ],
		answer_burst: [ _('Answer burst'), RATE, '100' ],
		total_rate: [ _('Total rate'), RATE, '200' ],
		total_burst: [ _('Total burst'), RATE, '400' ],
		cache_size: [ _('Cache size'), range(1, 4096), '1024' ],
		cache_per_source: [ _('Cache per device'), range(1, 4096), '128' ]
	},
	segment: {
		network: [ _('Network'), 'uciname', '' ],
		device: [ _('Or Linux interface'), 'netdevname', '', device ],
		sees: [ _('Sees, for calls'), 'uciname', [] ]
	},
	share: {
		enabled: [ _('Enabled'), FLAG, '1' ],
		from: [ _('Where the devices are'), 'uciname', '' ],
		service: [ _('What may be found'), 'string', [], word => isAll(word) || service(word) ],
		except: [ _('But never'), 'string', [], service ],
		host: [ _('Host names'), 'string', [], localHost ],
		address: [ _('Only these devices'), 'ipaddr', [], prefix ],
		to: [ _('Who may find them'), 'uciname', [] ]
	},
	lis: {
		enabled: [ _('Enable'), FLAG, '1' ],
		network: [ _('Internet connections'), 'uciname', [] ],
		device: [ _('Or Linux interfaces'), 'netdevname', [], device ],
		publish: [ _('Tell the phones on'), 'uciname', [] ],
		domain: [ _('Provider domains'), 'hostname', [], labels ],
		ca_file: [ _('CA certificates'), 'string', '/etc/ssl/certs/ca-certificates.crt' ],
		allow_http: [ _('Allow plain HTTP'), FLAG, '0' ],
		dns_server: [ _('DNS servers'), 'or(ipaddr(1),ipaddrport(1))', [], server ],
		stun_server: [ _('STUN servers'), 'string', [], stunServer ],
		trusted_host: [ _('Trusted hosts'), 'host', [], labels ]
	}
};

return baseclass.extend({
	on: ON,
	off: OFF,
	presets: PRESETS,
	isAll,
	presetOf,

	namesOf(type) {
		return Object.keys(OPTIONS[type]);
	},

	get(type, name) {
		const [ title, datatype, fallback ] = OPTIONS[type][name];

		return { title, datatype, fallback, isList: Array.isArray(fallback) };
	},

	/* True, or what is expected instead. */
	judge(type, name, word) {
		const [ , datatype, , check ] = OPTIONS[type][name];
		const verdict = stock(datatype, word);

		return verdict === true && word && check ? check(word) : verdict;
	}
});
