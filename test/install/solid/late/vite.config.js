import { createServer } from 'vite'
import solid from 'vite-plugin-solid'

const root = import.meta.dirname

/** Puts the HTML that a server renders into the page. */
const rendered = {
  name: 'rendered',
  async transformIndexHtml(html) {
    const vite = await createServer({
      root,
      configFile: false,
      cacheDir: `${root}/../node_modules/.vite-server`,
      plugins: [solid({ ssr: true, hot: false })],
      server: { middlewareMode: true, ws: false, watch: null },
    })
    const parts = await (await vite.ssrLoadModule('/server.jsx')).render()
    await vite.close()
    return html.replace(/<!--(head|app)-->/g, (_, part) => parts[part])
  },
}

export default {
  root,
  cacheDir: `${root}/../node_modules/.vite-late`,
  plugins: [solid({ ssr: true }), rendered],
}
