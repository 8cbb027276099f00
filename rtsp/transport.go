package rtsp

import "time"

// send writes framed packets in one piece, which can't be split by a response on
// the same connection.
func (c *conn) send(framed []byte) error {
	if err := c.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return err
	}
	_, err := c.out.Write(framed)
	return err
}

func (c *conn) offers() offerer {
	if !c.out.TakesOffers() {
		return nil
	}
	return c.out
}

func (c *conn) flush() error {
	if err := c.SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return err
	}
	return c.out.Flush()
}
