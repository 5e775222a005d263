/* Stands in for LuCI's cbi.js: translation and formatting. */

window._ = text => text;

String.prototype.format = function(...values) {
	const duration = s => `${Math.floor(s / 3600)}h ${Math.floor(s / 60) % 60}m ${s % 60}s`;

	return this.replace(/%[sdt]/g, code => code == '%t' ? duration(values.shift()) : values.shift());
};
