import type { PartFacts, SpaceRow, SpaceWatch, ValueFacts } from '@kith/core/inspection'
import { h, type Child, type Shape } from '../dom.js'
import type { Scene } from '../place.js'
import { kindOf } from '../words.js'
import { finding, note, pager } from './pieces.js'

function inside(scene: Scene, { children, text }: ValueFacts, path: string): Child {
  const from = scene.place.from(path)
  if (text) {
    const page = text(from)
    return [h('pre', {}, page.rows), pager(scene, path, page)]
  }
  const page = children!(from)
  if (page.total === 0) return h('p', { class: 'empty' }, 'Empty.')
  return [
    h(
      'ul',
      { class: 'tree' },
      page.rows.map((child) => node(scene, child, path)),
    ),
    pager(scene, path, page),
  ]
}

function node(scene: Scene, value: ValueFacts, parent: string): Shape {
  const { unfolded } = scene.place
  const { label, type, preview } = value
  const path = `${parent}/${JSON.stringify(label)}`
  const words = [h('bdi', { class: 'key' }, label), ': ', h('bdi', { class: `is-${type}` }, preview)]
  if (!value.children && !value.text) return h('li', { key: label }, h('div', { class: 'node' }, words))
  const isOpen = unfolded.has(path)
  const onclick = scene.act(() => unfolded.delete(path) || unfolded.add(path))
  return h(
    'li',
    { key: label },
    h('button', { class: 'node', 'aria-expanded': isOpen, onclick }, words),
    isOpen && inside(scene, value, path),
  )
}

const tree = (scene: Scene, value: ValueFacts | null, path: string): Child =>
  value ? inside(scene, value, path) : note('The data has not loaded. Sync says what it waits for.')

/** A document's fields, a collection's items, or a workspace's parts with the data of one. */
export function data(scene: Scene, row: SpaceRow, watch: SpaceWatch): Child {
  const { place, act } = scene
  if (row.kind === 'index')
    return note("The index lists this identity's spaces. It holds tokens, so it is not shown.")
  if (watch.failure) return finding('bad', watch.failure.message)
  const parts = watch.parts(place.from('parts'))
  if (!parts) return tree(scene, watch.data(), 'data')
  if (parts.total === 0) return h('p', { class: 'empty' }, 'No part holds data yet.')
  const chosen = parts.rows.find(({ id }) => id === place.part) ?? parts.rows[0]
  const button = ({ id, name }: PartFacts): Shape =>
    h(
      'button',
      { key: id, class: 'button', 'aria-current': id === chosen.id, onclick: act(() => (place.part = id)) },
      name,
    )
  return [
    h('div', { class: 'line parts', role: 'group', 'aria-label': 'Parts' }, parts.rows.map(button)),
    pager(scene, 'parts', parts),
    note(`${kindOf(chosen)}, with the write rule '${chosen.rule}'.`),
    tree(scene, watch.data(chosen.id), `part ${chosen.id}`),
  ]
}
