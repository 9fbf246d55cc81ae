/** Markup that is ready. Anything else that goes into a template is escaped, so users' text stays text. */
export class Markup {
  constructor(readonly text: string) {}
}

type Content = Markup | string | number | false | undefined | readonly Content[];

export function html(strings: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(strings.reduce((text, literal, index) => text + render(values[index - 1]) + literal));
}

export function table(headings: readonly string[], rows: readonly (readonly string[])[]): Markup {
  return html`<div class="scroll"><table><tr>${headings.map((heading) => html`<th>${heading}</th>`)}</tr>
${rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>\n`)}</table></div>`;
}

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === 'number') return `${Number(content.toFixed(2))}`;
  if (typeof content === 'string') return content.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  return content ? content.map(render).join('') : '';
}
