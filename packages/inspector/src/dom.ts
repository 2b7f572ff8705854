// The only file that makes nodes from data. A string can become nothing but a text node, so no text is ever read as markup.

/** An element as it should be. */
export interface Shape {
  readonly tag: keyof HTMLElementTagNameMap
  readonly props: Props
  readonly children: readonly (Shape | string)[]
}

/** Attributes, and handlers under `onclick` and `oninput`. An element is kept across draws by its `key`, or else its place. */
type Props = Record<string, string | number | boolean | undefined | ((event: Event) => void)>

/** What an element can hold. */
export type Child = Shape | string | false | null | undefined | readonly Child[]

const flat = (child: Child): (Shape | string)[] =>
  Array.isArray(child) ? child.flatMap(flat) : child ? [child as Shape | string] : []

/** Describes an element. */
export const h = (tag: Shape['tag'], props: Props = {}, ...children: Child[]): Shape => ({
  tag,
  props,
  children: flat(children),
})

const drawn = new WeakMap<Node, Shape>()

const nameOf = (shape: Shape | string | undefined): string =>
  typeof shape === 'object' ? `${shape.tag} ${shape.props.key ?? ''}` : ''

function update(element: HTMLElement, shape: Shape): void {
  const old = drawn.get(element)?.props ?? {}
  drawn.set(element, shape)
  for (const name of Object.keys({ ...old, ...shape.props })) {
    const value = shape.props[name]
    if (name === 'key' || value === old[name]) continue
    if (name.startsWith('on')) Reflect.set(element, name, value ?? null)
    else if (value === undefined) element.removeAttribute(name)
    else element.setAttribute(name, String(value))
  }
  draw(element, shape.children)
}

/** Makes a node hold these children, and changes only what differs, so that focus, scrolling and selection stay. */
export function draw(parent: HTMLElement | ShadowRoot, children: Child): void {
  const spare = new Map<string, ChildNode[]>()
  for (const node of parent.childNodes) {
    const name = nameOf(drawn.get(node))
    if (spare.has(name)) spare.get(name)!.push(node)
    else spare.set(name, [node])
  }
  const nodes = flat(children).map((child) => {
    const old = spare.get(nameOf(child))?.shift()
    const node = old ?? (typeof child === 'string' ? new Text() : document.createElement(child.tag))
    if (typeof child !== 'string') update(node as HTMLElement, child)
    else if (node.nodeValue !== child) node.nodeValue = child
    return node
  })
  for (const node of [...spare.values()].flat()) node.remove()
  let next = parent.firstChild
  for (const node of nodes) {
    if (node === next) next = next.nextSibling
    else parent.insertBefore(node, next)
  }
}
