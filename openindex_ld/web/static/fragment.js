// OpenRefine puts an id into an address without escaping #, so the server never saw the id's end.
if (location.hash) location.replace(`${location.pathname}${location.search}%23${location.hash.slice(1)}`);
