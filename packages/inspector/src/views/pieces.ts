import type { Page, SpaceRow } from '@kith/core/inspection'
import type { Tone } from '../diagnosis.js'
import { h, type Child, type Shape } from '../dom.js'
import type { Scene } from '../place.js'

/** A word or two of state. */
export const badge = (tone: Tone, text: string): Shape => h('span', { class: `badge ${tone}` }, text)

/** A sentence that stands out. */
export const finding = (tone: Tone, text: string): Shape => h('p', { class: `finding ${tone}` }, text)

/** A sentence that stands back. */
export const note = (...text: Child[]): Shape => h('p', { class: 'note' }, text)

/** Things side by side, which wrap. */
export const line = (...parts: Child[]): Shape => h('span', { class: 'line' }, parts)

/** Text of less weight. */
export const dim = (text: string): Shape => h('span', { class: 'dim' }, text)

/** Named values. Those that are empty are left out. */
export const facts = (named: Record<string, Child>): Shape =>
  h(
    'dl',
    {},
    Object.entries(named).map(([name, value]) => value && [h('dt', {}, name), h('dd', {}, value)]),
  )

/** What scrolls. A new `name` starts at the top, and a keyboard can reach it. */
export const body = (name: string, ...content: Child[]): Shape =>
  h('div', { key: name, class: 'body', role: 'group', 'aria-label': name, tabindex: 0 }, content)

/** Buttons of which one is the current. */
export function tabs<T extends string>(
  { act }: Scene,
  names: readonly T[],
  current: T,
  choose: (name: T) => void,
  labelOf = (name: T): string => name,
): Shape {
  const tab = (name: T): Shape =>
    h('button', { 'aria-current': name === current, onclick: act(() => choose(name)) }, labelOf(name))
  return h('div', { class: 'tabs' }, names.map(tab))
}

/** The buttons that move through a list, if it has more than one page. */
export function pager({ place, act }: Scene, list: string, { total, from, size }: Page<unknown>): Child {
  if (total <= size) return null
  const last = Math.floor((total - 1) / size) * size
  // A button that was truly disabled would drop the focus.
  const go = (label: string, to: number): Shape =>
    h(
      'button',
      { class: 'button', 'aria-disabled': to === from, onclick: act(() => place.pages.set(list, to)) },
      label,
    )
  const [start, end, all] = [from + 1, Math.min(total, from + size), total].map((n) => n.toLocaleString('en'))
  return h(
    'div',
    { key: list, class: 'line pager' },
    [go('First', 0), go('Previous', Math.max(0, from - size))],
    [go('Next', Math.min(last, from + size)), go('Last', last)],
    dim(`${start}–${end} of ${all}`),
  )
}

/** One page of a list, or what to say if it is empty. */
export function paged<T>(
  scene: Scene,
  list: string,
  read: (from: number) => Page<T>,
  row: (one: T) => Child,
  empty: string,
): Child {
  const page = read(scene.place.from(list))
  if (page.total === 0) return h('p', { class: 'empty' }, empty)
  const rows = page.rows.map((one) => h('li', {}, row(one)))
  return [h('ul', { class: 'rows', 'aria-label': list }, rows), pager(scene, list, page)]
}

/** What there is to know of a space at a glance. */
export function badgesOf({ state, holder, error, isWaiting, isLocalOnly }: SpaceRow): Child {
  const isUnready = state !== null && state !== 'ready'
  return [
    isUnready && badge(state === 'loading' || state === 'unavailable' ? 'warn' : 'bad', state),
    !isUnready && error && badge('bad', error.code),
    isWaiting && badge('warn', 'waiting'),
    isLocalOnly && badge('plain', 'only here'),
    holder === null && badge('plain', 'not open'),
  ]
}

/** A handler that goes to a space. */
export const goTo = ({ place, act }: Scene, url: string): ((event: Event) => void) =>
  act(() => place.select(url), '.head h3')
