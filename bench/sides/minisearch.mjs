// MiniSearch, set to find what Kith's search does: every word, by prefix.
import MiniSearch from 'minisearch'
import { todos } from '../src/data.mjs'
import { measureSearch } from '../src/search.mjs'

export function search({ n }) {
  const rows = todos(n).map((todo, id) => ({ ...todo, id }))
  return measureSearch(n, () => {
    const index = new MiniSearch({ fields: ['title'], searchOptions: { prefix: true, combineWith: 'AND' } })
    index.addAll(rows)
    return (text) => index.search(text).map(({ id }) => rows[id])
  })
}
