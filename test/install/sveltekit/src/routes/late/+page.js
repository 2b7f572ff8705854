import { note } from './data.js'

// So the page hydrates after its document is ready. A server does not wait.
export const load = () => note.whenReady()
