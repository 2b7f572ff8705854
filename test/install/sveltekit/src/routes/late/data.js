import { doc, init } from '@kith/svelte'

init()

export const note = doc('note', { title: 'Untitled', tags: [] })

note.set({ title: 'Trip', tags: ['milk'] })
