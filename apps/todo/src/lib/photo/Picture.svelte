<!-- @component A picture from a list's files, fetched if this device does not have it yet. -->
<script lang="ts">
  import type { FileRef } from '@kith/svelte'
  import { untrack } from 'svelte'
  import type { List } from '../rows.js'
  import Icon from '../ui/Icon.svelte'

  let { list, photo, alt }: { list: List; photo: FileRef; alt: string } = $props()

  const fileId = $derived(photo.id)
  let src = $state('')

  $effect(() => {
    // A to-do's other edits give a new `photo` object for the same file.
    void fileId
    const stop = new AbortController()
    untrack(() => list.files.get(photo, { signal: stop.signal })).then(
      // The type is fixed here, so that no writer can pass off a page as a photo.
      (blob) => stop.signal.aborted || (src = URL.createObjectURL(blob.slice(0, blob.size, 'image/jpeg'))),
      () => {},
    )
    return () => {
      stop.abort()
      URL.revokeObjectURL(src)
      src = ''
    }
  })
</script>

{#if src}
  <img {src} {alt} draggable="false" />
{:else}
  <span class="muted" role="img" aria-label="Photo not here yet" title="Photo not here yet"
    ><Icon name="cloud" /></span
  >
{/if}

<style>
  img,
  span {
    display: grid;
    place-items: center;
    width: 100%;
    height: var(--height);
    max-height: 65dvh;
    border-radius: 8px;
    background: var(--side);
    object-fit: var(--fit);
  }
</style>
