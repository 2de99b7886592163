_target_: faulty.Faulty
signals: ${oc.env:SIGNALS}
