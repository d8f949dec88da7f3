export const byId = <Found extends Element = HTMLElement>(id: string): Found =>
  document.querySelector<Found>(`#${id}`)!;

export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

/** Shows a message, or hides its element if there is none. */
export function say(id: string, message: string = ''): void {
  const element = byId(id);
  if (element.textContent !== message) element.textContent = message;
  element.hidden = message === '';
}

export const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 }).format;

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : `${error}`);

type Attributes = Record<string, string | number>;

export function setAttributes(element: Element, attributes: Attributes): void {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
}

export function addSvg(parent: Element, tag: string, attributes: Attributes): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  setAttributes(element, attributes);
  return parent.appendChild(element);
}
