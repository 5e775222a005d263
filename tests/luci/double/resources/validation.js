/* Stands in for LuCI's validation.js: the datatypes that the app names, as lax as LuCI's. */

function parseIPv4(text) {
	const parts = text.split('.');

	return parts.length == 4 && parts.every(part => /^\d{1,3}$/.test(part) && part < 256) ? parts.map(Number) : null;
}

function parseIPv6(text) {
	if (!/^[\da-f:.]+$/i.test(text) || !URL.canParse(`http://[${text}]/`))
		return null;

	const [ head, tail = [] ] = new URL(`http://[${text}]/`).hostname.split('::').map(half => half.match(/\w+/g) ?? []);

	return [ ...head, ...Array(8 - head.length - tail.length).fill('0'), ...tail ].map(group => parseInt(group, 16));
}

const isPort = text => /^-?\d+$/.test(text) && text >= 0 && text < 65536;
const isAddress = text => parseIPv4(text) || parseIPv6(text);
const isHostname = text => text.length < 254 && /^(\w+|(?=.*[^\d.])\w[\w.-]*[a-z\d]\.?)$/i.test(text);
const isHost = text => isHostname(text) || isAddress(text);

function isPrefix(text) {
	const [ , address, length ] = /^(.*?)(?:\/(.+))?$/.exec(text);

	return parseIPv4(address)
		? !length || parseIPv4(length) || (/^\d\d?$/.test(length) && length <= 32)
		: parseIPv6(address) && (!length || (/^\d{1,3}$/.test(length) && length <= 128));
}

function isAddressAndPort(text) {
	const [ , ipv6, ipv4, port ] = /^(?:\[(.+)\]|([^:]+)):(\d+)$/.exec(text) ?? [];

	return port && isPort(port) && (ipv6 ? parseIPv6(ipv6) : parseIPv4(ipv4));
}

/* Each gives true, or what it expects. */
const type = (test, expected) => text => !!test(text) || expected;
const TYPES = {
	string: () => true,
	uciname: type(text => /^\w+$/.test(text), 'valid UCI identifier'),
	netdevname: type(text => /^(?!\.\.?$)[^\s:%\/]{1,15}$/.test(text), 'valid network device name'),
	uinteger: type(text => /^-?\d+$/.test(text) && text >= 0, 'positive integer value'),
	hostname: type(isHostname, 'valid hostname'),
	host: type(isHost, 'valid hostname or IP address'),
	hostport: type(text => text.split(':').length == 2 && isHost(text.split(':')[0]) && isPort(text.split(':')[1]), 'valid host:port'),
	ipaddr: type(isPrefix, 'valid IP address or prefix'),
	'ipaddr(1)': type(isAddress, 'valid IP address'),
	'ipaddrport(1)': type(isAddressAndPort, 'valid address:port')
};

function judge(datatype, text) {
	const [ , name, inner ] = /^(\w*)\((.*)\)$/.exec(datatype) ?? [];
	const args = inner?.match(/[^,(]+(\(.*?\))?/g);

	switch (name) {
	case 'range':
		return (+text >= args[0] && +text <= args[1]) || `value between ${args[0]} and ${args[1]}`;
	case 'and':
		return args.map(arg => judge(arg, text)).find(verdict => verdict !== true) ?? true;
	case 'or':
		return args.some(arg => judge(arg, text) === true) || 'One of the following';
	default:
		return datatype[0] == '"' ? datatype == `"${text}"` : TYPES[datatype](text);
	}
}

return {
	parseIPv4,
	parseIPv6,

	create: (input, datatype, optional, check) => ({
		validate() {
			const expected = !input.value || judge(datatype, input.value);
			const verdict = expected === true ? check?.(input.value) ?? true : `Expecting: ${expected}`;

			input.classList.toggle('cbi-input-invalid', verdict !== true);
			input.dataset.tooltip = verdict === true ? '' : verdict;

			return verdict === true;
		}
	})
};
