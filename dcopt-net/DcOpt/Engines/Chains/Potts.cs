namespace DcOpt;

/// <summary>
/// The global minimum under a price for each jump, by dynamic programming with functional pruning (Maidstone, Hocking,
/// Rigaill and Fearnhead 2017). The least cost of the entries up to p, as a function of xₚ, is made of parabolas, one
/// for each start of the last plateau that is still the best for some level. Few are, however long the plateaus.
/// </summary>
internal sealed class Potts(ChainModel model) : LinkSolver(model, hasFreeJumps: true)
{
    private const int WorkBetweenChecks = 1 << 20;

    // Where the best last plateau that ends at each position begins.
    private readonly int[] starts = new int[model.Size];
    private Piece[] pieces = [], next = [];
    private int count, nextCount;

    protected override void Solve(Span<double> x)
    {
        var (least, most) = Model.Range();
        double best = 0;
        int work = 0, done = 0;
        count = 0;
        for (; done < x.Length; done++)
        {
            if (work >= WorkBetweenChecks && SolveScope.ShouldStop())
                break;
            work = work % WorkBetweenChecks + count;
            var (lower, upper) = Limits.At(Model.Box, done);
            AllowJump(done, best, Vec.Clip(lower, least, most), Vec.Clip(upper, least, most));
            best = AddEntry(done, out x[done]);
        }

        for (int end = done - 1; end >= 0; end = starts[end] - 1)
            x[starts[end]..end].Fill(x[end]);

        // Once the time is up the rest is not fitted at all, since any fitted plateaus would pass for a minimum.
        for (int p = done; p < x.Length; p++)
            x[p] = Limits.Clip(Model.Box, p, x[done - 1]);
    }

    /// <summary>
    /// Keeps each parabola where it is below the price of a jump, and starts a plateau at p everywhere else. Costs
    /// count from the best one, so that they stay small.
    /// </summary>
    private void AllowJump(int p, double best, double lower, double upper)
    {
        double price = p == 0 ? 0 : StrengthAt(p - 1);
        Vec.Grow(ref next, 2 * count + 3);
        nextCount = 0;
        double covered = lower;
        for (int i = 0; i < count && price > 0; i++)
        {
            Piece piece = pieces[i];
            piece.Value -= best;
            piece.From = double.MaxNative(piece.From, lower);
            piece.To = double.MinNative(piece.To, upper);
            if (!piece.TryKeepBelow(price))
                continue;
            if (piece.From > covered)
                StartPlateau(p, price, covered, piece.From);
            next[nextCount++] = piece;
            covered = piece.To;
        }

        if (covered < upper || nextCount == 0)
            StartPlateau(p, price, covered, upper);
        (pieces, next) = (next, pieces);
        count = nextCount;
    }

    /// <summary>No piece reaches across zero if there is a kink.</summary>
    private void StartPlateau(int p, double price, double from, double to)
    {
        if (Model.HasSparsity && from < 0 && to > 0)
        {
            StartPlateau(p, price, from, 0);
            from = 0;
        }

        double origin = Vec.Clip(Model.Centres[p], from, to);
        next[nextCount++] = new() { From = from, To = to, Origin = origin, Value = price, Start = p };
    }

    /// <summary>Adds the terms of entry p to every parabola. Returns the least cost, and its level.</summary>
    private double AddEntry(int p, out double level)
    {
        double weight = Model.Weights[p], centre = Model.Centres[p], kink = Model.Sparsity[p];
        double best = double.PositiveInfinity;
        level = centre;
        starts[p] = p;
        foreach (ref Piece piece in pieces.AsSpan(0, count))
        {
            double misfit = piece.Origin - centre;
            piece.Value += weight * misfit * misfit / 2 + kink * Math.Abs(piece.Origin);
            piece.Slope += weight * misfit + (piece.To > 0 ? kink : -kink);
            piece.Curvature += weight;
            double minimiser = piece.Minimiser();
            double cost = piece.At(minimiser);
            if (cost < best)
            {
                best = cost;
                level = minimiser;
                starts[p] = piece.Start;
            }
        }

        return best;
    }

    /// <summary>A parabola on an interval, expanded about a nearby origin, and the start of its plateau.</summary>
    private struct Piece
    {
        public double From, To, Origin, Value, Slope, Curvature;
        public int Start;

        public readonly double At(double t) => Value + (t - Origin) * (Slope + Curvature / 2 * (t - Origin));

        public readonly double Minimiser()
        {
            if (Curvature > 0)
                return double.MinNative(double.MaxNative(Origin - Slope / Curvature, From), To);
            return Slope > 0 ? From : Slope < 0 ? To : Vec.Clip(Origin, From, To);
        }

        /// <summary>Narrows the interval to where the parabola is below a level. False if it is nowhere.</summary>
        public bool TryKeepBelow(double level)
        {
            if (From > To)
                return false;
            if (At(From) < level && At(To) < level)
                return true;
            double lowest = Minimiser();
            if (!(At(lowest) < level))
                return false;

            // The roots in the form that loses no digits; without curvature one of them is infinite.
            double excess = Value - level;
            double root = Math.Sqrt(double.MaxNative(Slope * Slope - 2 * Curvature * excess, 0));
            double sum = -(Slope + Math.CopySign(root, Slope));
            double near = Origin + 2 * excess / sum, far = Origin + sum / Curvature;
            From = Vec.Clip(Math.Min(near, far), From, lowest);
            To = Vec.Clip(Math.Max(near, far), lowest, To);
            return true;
        }
    }
}
