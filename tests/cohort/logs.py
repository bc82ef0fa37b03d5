"""One protocol in each layout. A rests, then has the TSST; B has them the other way round."""

LOGS = {
    "wide": (
        "subject,age,rest_start,rest_end,TSST_start,TSST_end\n"
        "A,25,0,300,300,900\nB,31,600,900,0,600"
    ),
    "wide, edge first": (
        "Start rest;Start TSST;End rest;End TSST;Participant\n0;300;300;900;A\n600;0;900;600;B"
    ),
    "wide with durations": (
        "subject,rest start (min),rest duration (s),TSST start (min),TSST duration (s)\n"
        "A,0,300,5,600\nB,10,300,0,600"
    ),
    "onsets": "subject,age,rest,TSST,End\nA,25,0,300,900\nB,31,600,0,900",
    "onsets by the clock": (
        "subject,condition,score,Start,rest,TSST,End\n"
        "A,x,7,23:55:00,23:55:00,00:00:00,00:10:00\nB,y,9,23:55:00,00:05:00,23:55:00,00:10:00"
    ),
    "events": (
        "subject,stage,event,time\nA,rest,start,0\nA,rest,end,300\nA,TSST,start,300\n"
        "B,TSST,Start,0\nB,rest,stop,900\nB,TSST,End,600\nB,rest,begin,600\nA,TSST,end,900"
    ),
    "events in one column": (
        "subject,time (min),marker\nA,0,rest start\nA,5,rest end\nA,5,TSST_start\nA,15,TSST_end\n"
        "B,0,start TSST\nB,10,end TSST\nB,10,rest start\nB,15,rest end"
    ),
}


def write_log(folder, log, subjects="AB"):
    """With an RR list of 900 s for each subject, begun at five to midnight."""
    rows = "".join(f"{subject},{subject}.txt,23:55:00\n" for subject in subjects)
    (folder / "recordings.csv").write_text(f"subject,file,start_time\n{rows}")
    (folder / "protocol.csv").write_text(log)
    for number, subject in enumerate(subjects):
        (folder / f"{subject}.txt").write_text(f"{990 - number}\n{1010 + number}\n" * 450)
    return folder
