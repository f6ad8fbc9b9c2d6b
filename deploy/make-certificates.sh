#!/bin/sh
# Make an authority and one certificate, for the scheduler, workers and clients of one cluster.
# Whoever holds tls.key can run code on that cluster. The authority's key is not kept.
set -eu
folder=${1:?usage: make-certificates.sh NEW_FOLDER}
umask 077
mkdir "$folder"
cd "$folder"

certify() {
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 825 "$@"
}
certify -subj "/CN=seisdask authority" -keyout ca.key -out ca.crt \
    -addext keyUsage=critical,keyCertSign
certify -subj /CN=seisdask -keyout tls.key -out tls.crt -CA ca.crt -CAkey ca.key \
    -addext basicConstraints=critical,CA:FALSE -addext extendedKeyUsage=serverAuth,clientAuth
rm ca.key
