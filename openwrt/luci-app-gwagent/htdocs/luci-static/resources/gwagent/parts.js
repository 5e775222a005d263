'use strict';
'require baseclass';
'require dom';
'require ui';

/* What the pages are drawn with. E() parses a bare string as HTML: in an array it stays text. */

/* A part of the page that is redrawn only when its data changes, so that a poll spares a selection. */
function panel(draw) {
	const node = E('div');
	let shown;

	return {
		node,
		show(...data) {
			if (shown != JSON.stringify(data))
				dom.content(node, draw(...data));

			shown = JSON.stringify(data);
		}
	};
}

/* A phone hides the row of titles, and shows each cell's data-title instead. */
function table(id, titles, rows, phoneWidth = '33%') {
	return E('table', { id, class: 'table', style: 'table-layout:fixed;overflow-wrap:anywhere' }, [
		E('tr', { class: 'tr table-titles' }, titles.map(title => E('th', { class: 'th' }, [ title ]))),
		...rows.map(([ name, ...cells ]) => E('tr', { class: 'tr' }, [
			E('td', { class: 'td', style: 'flex-basis:100%' }, E('strong', [ name ])),
			...cells.map((cell, i) =>
				E('td', { class: 'td', style: `flex:0 0 ${phoneWidth}`, 'data-title': titles[i + 1] }, [ cell ]))
		]))
	]);
}

function label(text, style) {
	return E('span', { class: `label ${style ?? ''}` }, [ text ]);
}

function message(style, title, paragraphs) {
	return E('div', { class: `alert-message ${style}`, style: 'overflow-wrap:anywhere' },
		[ E('h4', [ title ]), ...paragraphs.map(content => E('p', [ content ].flat())) ]);
}

function section(title, description, content) {
	return E('div', { class: 'cbi-section' }, [
		E('h3', [ title ]),
		E('div', { class: 'cbi-section-descr' }, [ description ]),
		content
	]);
}

function explain(title, text) {
	ui.showModal([ title ], [
		E('p', {}, E('em', { style: 'white-space:pre-wrap;overflow-wrap:anywhere' }, [ text ])),
		E('div', { class: 'right' }, E('button', { class: 'btn cbi-button', click: ui.hideModal }, [ _('Dismiss') ]))
	]);
}

/* LuCI appends a stack trace to its errors. */
function reason(error) {
	return error.message.split('\n')[0];
}

return baseclass.extend({ explain, label, message, panel, reason, section, table });
