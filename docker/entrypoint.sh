#!/bin/sh
# The image's arguments are those of cavitas, unless the first names another of its programs.
case "${1:-}" in
cavitas | dask | openEMS | python | sh) exec "$@" ;;
*) exec cavitas "$@" ;;
esac
