// Making and finding elements. Text only ever enters the page as text.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 */
function find(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`The page has no ${id}.`);
  return found;
}

export const element = (/** @type {string} */ id) => find(id, HTMLElement);
export const button = (/** @type {string} */ id) => find(id, HTMLButtonElement);
export const input = (/** @type {string} */ id) => find(id, HTMLInputElement);
export const select = (/** @type {string} */ id) => find(id, HTMLSelectElement);
export const canvas = (/** @type {string} */ id) => find(id, HTMLCanvasElement);
export const dialog = (/** @type {string} */ id) => find(id, HTMLDialogElement);

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} properties
 * @param {(Node | string)[]} children
 */
export function make(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Text in which `backticks` mark code. */
export const marked = (/** @type {string} */ text) =>
  text.split(/`+/).map((part, n) => (n % 2 ? make("code", {}, part) : part));

/** @type {WeakMap<Element, string>} */
const built = new WeakMap();

/**
 * Replace the children only if what they are made from has changed, which keeps the focus.
 * @param {HTMLElement} parent
 * @param {unknown} source
 * @param {() => (Node | string)[]} build
 */
export function rebuild(parent, source, build) {
  const key = JSON.stringify(source);
  if (built.get(parent) === key) return;
  built.set(parent, key);
  const focused = parent.contains(document.activeElement) ? document.activeElement?.id : "";
  parent.replaceChildren(...build());
  if (focused) document.getElementById(focused)?.focus();
}

/**
 * @param {HTMLSelectElement} menu
 * @param {string[][]} options Each one's value, and its text if that differs.
 * @param {string} chosen
 */
export function fill(menu, options, chosen) {
  rebuild(menu, options, () => options.map(([value, text]) => new Option(text ?? value, value)));
  menu.value = chosen;
}

/**
 * Leaves alone what the user is typing, for as long as the state's own text is unchanged.
 * @param {HTMLInputElement} field
 * @param {string} text
 */
export function setText(field, text) {
  if (field.dataset.shown !== text || field !== document.activeElement) field.value = text;
  field.dataset.shown = text;
}

/** For work that must not delay the picture. A hidden page draws none, so it does not wait. */
export const afterFrame = () =>
  new Promise((done) =>
    document.hidden ? setTimeout(done) : requestAnimationFrame(() => setTimeout(done)),
  );

export const press = (/** @type {HTMLElement} */ toggle, /** @type {boolean} */ isPressed) =>
  toggle.setAttribute("aria-pressed", String(isPressed));
