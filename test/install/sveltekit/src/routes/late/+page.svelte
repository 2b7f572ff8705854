<script>
  import { note } from './data.js'
</script>

<h1>{note.status.state}</h1>
<button disabled={!note.status.ready} onclick={() => note.change(({ tags }) => tags.push('eggs'))}>Add</button
>
{#if note.status.ready}<b>{note.data.title}</b>{:else}<i>Waiting</i>{/if}
<input aria-label="Title" value={note.data.title} />
<ul>
  {#each note.data.tags as tag (tag)}<li>{tag}</li>{/each}
</ul>
<!-- Svelte keeps the `src` that a server gave. -->
{#if note.status.ready}<img alt="Cover" src="data:,{note.data.title}" />{/if}
