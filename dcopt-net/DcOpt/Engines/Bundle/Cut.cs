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

    /// <summary>Becomes the weighted mean of itself and another cut, and takes the weight of both.</summary>
    public void Absorb(Cut other)
    {
        // Each share has its own division: a tiny one may belong to a huge slope.
        double total = Weight + other.Weight, kept = Weight / total, taken = other.Weight / total;
        Blend(kept, Slope, taken, other.Slope);
        Blend(kept, OwnSlope, taken, other.OwnSlope);
        Blend(kept, Multipliers, taken, other.Multipliers);
        (Error, Distance, Weight) = (kept * Error + taken * other.Error, kept * Distance + taken * other.Distance, total);
    }

    private static void Blend(double kept, double[] own, double taken, double[] other)
    {
        if (kept == 0)
            own.AsSpan().Clear();
        Vec.Scale(kept, own);
        Vec.AddScaled(taken, other, own);
    }
}
