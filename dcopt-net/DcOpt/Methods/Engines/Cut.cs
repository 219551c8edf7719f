namespace DcOpt;

/// <summary>A linearisation of the convex part, relative to the present centre.</summary>
internal sealed class Cut(int size, int rows)
{
    public double[] Slope { get; } = new double[size];

    /// <summary>The share of the slope that comes from the smooth and opaque terms.</summary>
    public double[] OwnSlope { get; } = new double[size];

    /// <summary>The multipliers behind the rest of the slope.</summary>
    public double[] Multipliers { get; } = new double[rows];

    /// <summary>How far the cut lies below the function at the centre.</summary>
    public double Error { get; set; }

    /// <summary>A bound on the distance from the centre to where the cut was made.</summary>
    public double Distance { get; set; }

    public double Weight { get; set; }

    public int IdleSteps { get; set; }

    /// <summary>Becomes the weighted mean of itself and another cut.</summary>
    public void Absorb(Cut other, double share)
    {
        Blend(Slope, other.Slope, share);
        Blend(OwnSlope, other.OwnSlope, share);
        Blend(Multipliers, other.Multipliers, share);
        (Error, Distance) = (Error + share * (other.Error - Error), Distance + share * (other.Distance - Distance));
    }

    private static void Blend(double[] own, double[] other, double share)
    {
        if (share == 1)
            own.AsSpan().Clear();
        Vec.Scale(1 - share, own);
        Vec.AddScaled(share, other, own);
    }
}
