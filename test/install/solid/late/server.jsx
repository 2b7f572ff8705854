import { generateHydrationScript, renderToStringAsync } from 'solid-js/web'
import App from './App.jsx'

export const render = async () => ({
  head: generateHydrationScript(),
  app: await renderToStringAsync(() => <App />),
})
