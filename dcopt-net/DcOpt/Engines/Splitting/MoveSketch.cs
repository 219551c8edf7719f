namespace DcOpt;

/// <summary>
/// Measures how far a long vector has moved without keeping a copy. Its tiles are added up with random signs, which
/// keeps distances to some per cent (Charikar, Chen and Farach-Colton 2002).
/// </summary>
internal sealed class MoveSketch
{
    private double[] earlier = new double[Stencil.Tile], present = new double[Stencil.Tile];

    /// <summary>The squared distance from the values of the last call.</summary>
    public double SquaredMove(ReadOnlySpan<double> values)
    {
        (earlier, present) = (present, earlier);
        present.AsSpan().Clear();
        var random = new SplitMix(24);
        for (int first = 0; first < values.Length; first += Stencil.Tile)
        {
            int count = Math.Min(Stencil.Tile, values.Length - first);
            Vec.AddScaled(random.Next() < 0.5 ? -1 : 1, values.Slice(first, count), present.AsSpan(0, count));
        }

        return Vec.SquaredDistance(present, earlier);
    }
}
