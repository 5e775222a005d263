'use strict';
'require baseclass';
'require uci';

/* The defaults and rules of the agent's config.py. A check returns true, or what it expects instead. */

const ON = [ '1', 'on', 'true', 'yes', 'enabled' ];
const OFF = [ '0', 'off', 'false', 'no', 'disabled' ];
const LEVELS = [ 'error', 'warn', 'info', 'debug' ];
const MAX_SEGMENTS = 200;
const LABELS = [ 'name', 'comment', 'description' ];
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
	[ 'esphome', _('ESPHome') ],
	[ 'homeassistant', _('Home Assistant') ],
	[ 'files', _('File servers') ]
]);

function isNumber(word, lowest, highest) {
	return /^\d+$/.test(word) && +word >= lowest && +word <= highest;
}

function isDomain(word) {
	return /^([\w-]{1,63}\.)*[\w-]{1,63}\.?$/.test(word) && word.replace(/\.$/, '').length <= 253;
}

function isAddress(word) {
	if (!word.includes(':'))
		return /^(\d{1,3}\.){3}\d{1,3}$/.test(word) && word.split('.').every(part => +part < 256);

	try {
		return /^[\da-f:.]+$/i.test(word) && !!new URL(`http://[${word}]/`);
	}
	catch (e) {
		return false;
	}
}

function isServer(word, isHost) {
	const [ , bracketed, bare, port ] = /^(?:\[(.+)\]|([^:]+))(?::(\d{0,5}))?$/.exec(word) ?? [];

	return isAddress(word) ||
		((bare ? isHost(bare) : isAddress(bracketed ?? '')) && (!port || isNumber(port, 1, 65535)));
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
		return _('a service that can work across segments');

	return !!presetOf(word) || /^_[\w-]{1,62}\.(_tcp|_udp)$/.test(withoutLocal(word)) || _('a type such as _ipp._tcp');
}

/* As a string of 0 and 1. A URL's host is in hexadecimal throughout, with at most one "::". */
function bitsOf(address) {
	if (!address.includes(':'))
		return address.split('.').map(part => (+part).toString(2).padStart(8, '0')).join('');

	const [ head, tail = '' ] = new URL(`http://[${address}]/`).hostname.slice(1, -1).split('::').map(half =>
		(half.match(/\w+/g) ?? []).map(group => parseInt(group, 16).toString(2).padStart(16, '0')).join(''));

	return head + tail.padStart(128 - head.length, '0');
}

function addressOrPrefix(word) {
	const [ , address, length ] = /^([^\/]+)(?:\/(\d{1,3}))?$/.exec(word) ?? [];

	if (!isAddress(address ?? '') || +(length ?? 0) > bitsOf(address).length)
		return _('an IP address, or a prefix such as 192.168.2.16/28');

	return !length || !bitsOf(address).includes('1', +length) ||
		_('%s alone for that one device, or a prefix that starts at its first address').format(address);
}

const number = (lowest, highest) => word =>
	isNumber(word, lowest, highest) || _('a whole number from %d to %d').format(lowest, highest);
const oneOf = choices => word => choices.includes(word) || _('one of %s').format(choices.join(', '));
const name = word => /^\w+$/.test(word) || _('a name made of letters, digits and _');
const device = word => (/^[!-~]{1,15}$/.test(word) && !/[\/:'"]/.test(word)) ||
	_('a device name such as br-lan, of at most 15 characters');
const domain = word => isDomain(word) || _('a domain name');
const host = word => isDomain(word) || isAddress(word) || _('a domain name or an IP address');
const dnsServer = word => isServer(word, isAddress) || _('an IP address, with or without a port');
const stunServer = word => isServer(word, isDomain) || isServer(word.replace(/^stun:/i, ''), isDomain) ||
	_('a host, with or without a port');
const localHost = word => /^[\w-]{1,63}$/.test(withoutLocal(word)) ||
	_('a host name such as camera, of letters, digits, - and _');
const flag = oneOf([ ...ON, ...OFF ]);
const rate = number(1, 10000);

/* For each type of section, each option's check and default. An array as the default marks a list. */
const OPTIONS = {
	gwagent: {
		enabled: [ flag, '1' ],
		log_level: [ oneOf(LEVELS), 'info' ],
		dns_sees: [ name, [] ],
		dns_port: [ number(1024, 65535), '5356' ],
		lookup_rate: [ rate, '5' ],
		lookup_burst: [ rate, '32' ],
		query_rate: [ rate, '20' ],
		query_burst: [ rate, '64' ],
		answer_rate: [ rate, '50' ],
		answer_burst: [ rate, '100' ],
		total_rate: [ rate, '200' ],
		total_burst: [ rate, '400' ],
		cache_size: [ number(1, 4096), '1024' ],
		cache_per_source: [ number(1, 4096), '128' ]
	},
	segment: {
		network: [ name, '' ],
		device: [ device, '' ],
		sees: [ name, [] ]
	},
	share: {
		enabled: [ flag, '1' ],
		from: [ name, '' ],
		to: [ name, [] ],
		service: [ service, [] ],
		host: [ localHost, [] ],
		address: [ addressOrPrefix, [] ]
	},
	lis: {
		enabled: [ flag, '1' ],
		network: [ name, [] ],
		device: [ device, [] ],
		publish: [ name, [] ],
		domain: [ domain, [] ],
		ca_file: [ () => true, '/etc/ssl/certs/ca-certificates.crt' ],
		allow_http: [ flag, '0' ],
		dns_server: [ dnsServer, [] ],
		stun_server: [ stunServer, [] ],
		trusted_host: [ host, [] ]
	}
};

/* Splits at ASCII spaces alone, as the agent does; \s would let a pasted no-break space through. */
function words(value) {
	return [ value ?? [] ].flat().join(' ').match(/[^ \t-\r]+/g) ?? [];
}

function sectionsOf(type) {
	return uci.sections('gwagent', type).map(section => section['.name']);
}

function wordsOf(section, option) {
	return words(uci.get('gwagent', section, option));
}

/* A share goes by its label or its section's name. One with neither is numbered. */
function titleOf(section) {
	const index = sectionsOf('share').indexOf(section);

	if (index < 0)
		return section;

	return LABELS.map(label => wordsOf(section, label).join(' ')).find(text => text) ??
		(uci.get('gwagent', section, '.anonymous') ? _('Share %d').format(index + 1) : section);
}

function validate(type, option, value) {
	const [ check, fallback ] = OPTIONS[type][option];
	const given = Array.isArray(fallback) ? words(value) : [ words(value).join(' ') ];
	const expected = given.filter(word => word).map(check).find(result => result !== true);

	return expected ? _('Expecting: %s').format(expected) : true;
}

/* What is typed into a list is one entry: the agent would read "Hall Printer" as two. */
function validateEntry(type, option, text) {
	return Array.isArray(OPTIONS[type][option][1]) && words(text).length > 1
		? _('Expecting: %s').format(_('one entry, without spaces'))
		: validate(type, option, text);
}

function* valueProblems() {
	for (const type of [ 'gwagent', 'segment', 'lis' ]) {
		if (type != 'segment' && sectionsOf(type).length > 1)
			yield _('/etc/config/gwagent has more than one section of type "%s".').format(type);

		for (const section of sectionsOf(type)) {
			for (const option in OPTIONS[type]) {
				const result = validate(type, option, uci.get('gwagent', section, option));

				if (result !== true)
					yield _('Option "%s" of "%s" is not valid. %s.').format(option, titleOf(section), result);
			}
		}
	}
}

function* segmentProblems() {
	const places = new Map();
	const [ lis ] = sectionsOf('lis');

	for (const { '.name': segment, '.anonymous': anonymous } of uci.sections('gwagent', 'segment')) {
		const kinds = [ 'network', 'device' ].filter(kind => wordsOf(segment, kind).length);

		if (anonymous || segment == 'auto')
			yield _('Segment "%s" needs a name of its own. Delete it and add it again.').format(segment);

		if (kinds.length != 1) {
			yield _('Segment "%s" needs either a network or a device, but not both.').format(segment);
			continue;
		}

		const [ place ] = wordsOf(segment, kinds[0]);
		const key = `${kinds[0]} ${place}`;

		if (places.has(key))
			yield _('Segments "%s" and "%s" are both on %s.').format(places.get(key), segment, place);

		if (lis && wordsOf(lis, kinds[0]).includes(place))
			yield _('Segment "%s" is on %s, which is also an upstream.').format(segment, place);

		places.set(key, segment);
	}
}

function* referenceProblems() {
	const references = [ [ 'segment', 'sees' ], [ 'lis', 'publish' ], [ 'gwagent', 'dns_sees' ] ];

	for (const [ type, option ] of references) {
		const known = sectionsOf('segment').concat(option == 'sees' ? [ 'auto' ] : []);

		for (const section of sectionsOf(type))
			for (const word of wordsOf(section, option).filter(word => !known.includes(word)))
				yield _('Option "%s" of "%s" names "%s", which is not a segment.').format(option, titleOf(section), word);
	}
}

return baseclass.extend({
	labels: LABELS,
	maxSegments: MAX_SEGMENTS,
	presets: PRESETS,
	presetOf,
	sectionsOf,
	titleOf,
	validate,
	validateEntry,
	words,
	wordsOf,

	defaultOf(type, option) {
		return OPTIONS[type][option][1];
	},

	isTurnedOff() {
		const [ main ] = sectionsOf('gwagent');

		return main != null && OFF.includes(wordsOf(main, 'enabled')[0]);
	},

	isOn(value) {
		return ON.includes(words(value)[0]);
	},

	/* Why the agent would refuse the loaded config, unsaved changes included. A bad share is only suspended. */
	problems() {
		return [ ...valueProblems(), ...segmentProblems(), ...referenceProblems() ];
	}
});
