#!/bin/sh
# Make an authority and one certificate, for the scheduler, workers and clients of one cluster.
# Whoever holds tls.key can run code on that cluster. The authority's key is not kept.
set -eu
folder=${1:?usage: make-certificates.sh NEW_FOLDER}
umask 077
mkdir "$folder"
folder=$(CDPATH='' cd "$folder" && pwd)
# A failure leaves no key, and no folder in the way of the next try.
trap 'cd / && rm -rf "$folder"' EXIT
trap 'exit 1' HUP INT TERM
cd "$folder"

# A file, because the options that say the same need OpenSSL 3.
cat > openssl.cnf <<END
[req]
distinguished_name = name
[name]
[authority]
basicConstraints = critical,CA:TRUE
keyUsage = critical,keyCertSign
subjectKeyIdentifier = hash
[member]
basicConstraints = critical,CA:FALSE
extendedKeyUsage = serverAuth,clientAuth
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid
END
for key in ca.key tls.key; do
    openssl ecparam -genkey -name prime256v1 -noout -out $key
done
openssl req -new -x509 -sha256 -days 825 -config openssl.cnf -extensions authority \
    -subj "/CN=seisdask authority" -key ca.key -out ca.crt
openssl req -new -sha256 -config openssl.cnf -subj /CN=seisdask -key tls.key -out tls.csr
openssl x509 -req -sha256 -days 825 -extfile openssl.cnf -extensions member -set_serial 1 \
    -in tls.csr -CA ca.crt -CAkey ca.key -out tls.crt
rm ca.key tls.csr openssl.cnf
trap - EXIT
