'use strict';
'require baseclass';
'require uci';
'require gwagent.options as options';

/* Reads the loaded config as the agent does, and holds it to the rules that no single field can check. */

const MAX_SEGMENTS = 200;
const LABELS = [ 'name', 'comment', 'description' ];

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
	const given = options.get(type, option).isList ? words(value) : [ words(value).join(' ') ];

	return given.map(word => options.judge(type, option, word)).find(verdict => verdict !== true) ?? true;
}

/* Names a field as the Settings page does. */
function fieldOf(type, section, option) {
	const place = { gwagent: _('General'), lis: _('Location server') }[type] ?? section;

	return _('"%s" of "%s"').format(options.get(type, option).title, place);
}

function* valueProblems() {
	for (const type of [ 'gwagent', 'segment', 'lis' ]) {
		if (type != 'segment' && sectionsOf(type).length > 1)
			yield _('/etc/config/gwagent has more than one section of type "%s".').format(type);

		for (const section of sectionsOf(type)) {
			for (const option of options.namesOf(type)) {
				const result = validate(type, option, uci.get('gwagent', section, option));

				if (result !== true)
					yield _('%s is not valid. %s.').format(fieldOf(type, section, option), result);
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
			yield _('Segment "%s" needs either a network or a Linux interface, but not both.').format(segment);
			continue;
		}

		const [ place ] = wordsOf(segment, kinds[0]);
		const key = `${kinds[0]} ${place}`;

		if (places.has(key))
			yield _('Segments "%s" and "%s" are both on %s.').format(places.get(key), segment, place);

		if (lis && wordsOf(lis, kinds[0]).includes(place))
			yield _('Segment "%s" is on %s, which is also an Internet connection.').format(segment, place);

		places.set(key, segment);
	}
}

function* referenceProblems() {
	const references = [ [ 'segment', 'sees' ], [ 'lis', 'publish' ], [ 'gwagent', 'dns_sees' ] ];

	for (const [ type, option ] of references) {
		const known = sectionsOf('segment').concat(option == 'sees' ? [ 'auto' ] : []);

		for (const section of sectionsOf(type))
			for (const word of wordsOf(section, option).filter(word => !known.includes(word)))
				yield _('%s names "%s", which is not a segment.').format(fieldOf(type, section, option), word);
	}
}

return baseclass.extend({
	labels: LABELS,
	maxSegments: MAX_SEGMENTS,
	sectionsOf,
	titleOf,
	validate,
	words,
	wordsOf,

	/* The device and the segment, if the Devices page or `gwagent allow` wrote this share. Its name says so. */
	allowanceOf(section) {
		const [ , ipv4, ipv6, to ] = /^gwagent_share_(?:((?:\d+_){3}\d+)|([\da-f]{32}))_(\w+)$/.exec(section) ?? [];

		return to && { section, to, address: ipv4?.replace(/_/g, '.') ?? ipv6.match(/.{4}/g).join(':') };
	},

	isTurnedOff() {
		const [ main ] = sectionsOf('gwagent');

		return main != null && options.off.includes(wordsOf(main, 'enabled')[0]);
	},

	isOn(value) {
		return options.on.includes(words(value)[0]);
	},

	/* Why the agent would refuse the loaded config, unsaved changes included. A bad share is only suspended. */
	problems() {
		return [ ...valueProblems(), ...segmentProblems(), ...referenceProblems() ];
	}
});
