'require baseclass';

/* Stands in for LuCI's ui.js: the frame around a view, and its messages. */

return {
	AbstractElement: baseclass,

	changes: {
		init() {},
		apply: () => fetch(L.url('admin/uci/apply_rollback'), { method: 'POST' }),
		displayChanges: () => L.require('ui').then(ui => ui.showModal('Configuration / Changes', []))
	},

	async instantiateView(path) {
		const view = await L.require(`view.${path.replaceAll('/', '.')}`);
		const content = await view.render(await view.load());
		const buttons = [ [ 'Save', view.handleSave ], [ 'Reset', view.handleReset ] ].map(([ text, handler ]) =>
			E('button', { click: this.createHandlerFn(view, handler) }, [ text ]));

		document.getElementById('view').append(content, view.handleSave ? E('div', { class: 'cbi-page-actions' }, buttons) : '');
	},

	createHandlerFn: (self, handler) => async ev => {
		const { target } = ev;

		target.classList.add('spinning');
		await Promise.resolve(handler.call(self, ev)).finally(() => target.classList.remove('spinning'));
	},

	addNotification(title, content, style) {
		document.getElementById('maincontent').prepend(E('div', { class: `alert-message ${style}` }, content));
	},

	showModal(title, children) {
		document.querySelector('.modal')?.remove();
		document.body.append(E('div', { class: 'modal modal-overlay-active' }, [ E('h4', title), ...[ children ].flat() ]));
	},

	hideModal() {
		Object.assign(document.querySelector('.modal'), { className: 'modal', hidden: true });
	}
};
