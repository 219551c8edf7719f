namespace DcOpt;

/// <summary>
/// For <see cref="Pieces"/>: one that is little needed moves to where it helps most, among some places drawn near the
/// others (after Fritzke 1997; Fränti and Kivijärvi 2000). In between, all are jostled, which finds the better of
/// minima that lie close together (Grosso, Jamali, Locatelli and Schoen 2010).
/// </summary>
internal sealed class Relocation(LocalSearch search, int[][] pieces) : Move(search), IDrawsStarts
{
    /// <summary>The move ends after so many failures in a row, and so many more for each piece.</summary>
    private const int LeastFailures = 6, FailuresPerPiece = 3;

    /// <summary>One trial in so many jostles.</summary>
    private const int JostlePeriod = 3;

    /// <summary>The places that are compared for a piece.</summary>
    private const int Places = 6;

    /// <summary>The range of a step from a piece, as a share of the typical distance to the nearest one.</summary>
    private const double LeastStep = 0.1, MostStep = 0.7;

    /// <summary>The chance that a place is drawn anywhere within the range of the pieces instead.</summary>
    private const double AnywhereChance = 0.25;

    /// <summary>The chance that it lies beyond a piece, by up to so many times the way from its neighbour.</summary>
    private const double BeyondChance = 0.4, MostBeyond = 1.5;

    /// <summary>The most pieces whose use is measured, or that a nearest one is sought among.</summary>
    private const int MaxCompared = 64;

    /// <summary>Pieces coincide if they differ by at most this share of the size of x.</summary>
    private const double SameShare = 1e-4;

    private readonly int width = pieces[0].Length;
    private readonly double[] point = new double[search.Problem.Size], best = new double[search.Problem.Size];

    /// <summary>The objective once each piece is merged into its nearest, or else random numbers.</summary>
    private readonly double[] costs = new double[pieces.Length];

    /// <summary>The pieces that the objective would miss, beside which others are placed.</summary>
    private int[] needed = [.. Enumerable.Range(0, pieces.Length)];

    bool IDrawsStarts.ReplacesFreshStarts => false;

    private bool IsUseMeasured => !Problem.IsConstrained && pieces.Length <= MaxCompared;

    /// <summary>A flat callable is left to further starts, since each test of a grouping calls it.</summary>
    public static Relocation? For(LocalSearch search) => For(search, search.Problem.Binding.Layout is not null);

    public static Relocation? For(LocalSearch search, bool triesFlat)
    {
        Problem problem = search.Problem;
        bool mayHavePieces = (triesFlat || problem.Binding.Shape.Rank >= 2)
            && (problem.Simple.IsSeparable || problem.Simple is { IsSet: true, Parts.Count: > 0 })
            && !search.Landscape.HasConvexFunctions
            && search.Landscape.Choices.IsEmpty;
        return mayHavePieces && Pieces.Find(search, triesFlat) is { } pieces && AreApart(search, pieces)
            ? new(search, pieces)
            : null;
    }

    public override void Run()
    {
        int[] byUse = [];
        var patience = new Patience(Search, LeastFailures + FailuresPerPiece * pieces.Length);
        for (int trial = 1; patience.Lasts; trial++)
        {
            Search.X.CopyTo(point, 0);
            if (trial % JostlePeriod == 0)
            {
                Jostle(point, ref Search.Random);
            }
            else
            {
                byUse = byUse.Length > 0 ? byUse : RankByUse();
                patience.ExpectsOtherBasins |= needed.Length < pieces.Length;

                // The least needed piece comes first, and each failure widens the choice.
                int rank = (int)(Search.Random.Next() * Math.Min(1 + patience.Failures, byUse.Length));
                Relocate(point, byUse[rank], ref Search.Random);
            }

            if (patience.Try(point))
                byUse = [];
        }
    }

    public void Perturb(Span<double> x, double share, ref SplitMix random)
    {
        // Of two pieces, one has nowhere to go but beside the other.
        if (pieces.Length == 2)
        {
            Restarts.Scatter(Problem, x, Search.Scale, share, ref random);
            return;
        }

        double spacing = Spacing(x);
        double[] old = [.. x];
        int chosen = Pick(ref random);
        for (int i = 0; i < pieces.Length; i++)
        {
            if (i == chosen || random.Next() < share * share)
                Place(old, x, i, spacing, ref random);
        }
    }

    /// <summary>Pieces that all coincide at a minimum are the sign of a convex function.</summary>
    private static bool AreApart(LocalSearch search, int[][] pieces) =>
        !search.Problem.Subtracted.IsEmpty
        || pieces.Max(piece => Vec.MaxDistance(piece.Gather(search.X), pieces[0].Gather(search.X)))
            > SameShare * search.Scale;

    private static bool IsSame(double one, double other) => Math.Abs(one - other) <= Rounding.Noise(other);

    private int Pick(ref SplitMix random) => (int)(random.Next() * pieces.Length);

    /// <summary>The pieces by what it costs to do without each.</summary>
    private int[] RankByUse()
    {
        Search.Random.Fill(costs);
        for (int i = 0; i < pieces.Length && IsUseMeasured; i++)
        {
            Search.X.CopyTo(best, 0);
            pieces[i].Scatter(pieces[Nearest(Search.X, i, 0).Piece].Gather(Search.X), best);
            costs[i] = Search.Trials.Measure(best).Value;
        }

        int[] order = [.. Enumerable.Range(0, pieces.Length).OrderBy(i => costs[i])];
        needed = Array.FindAll(order, i => !IsSame(costs[i], Search.Value)) is { Length: > 0 } some ? some : order;
        return order;
    }

    /// <summary>Puts a piece at the place with the least violation, and then the least objective, of a few.</summary>
    private void Relocate(double[] x, int piece, ref SplitMix random)
    {
        double spacing = Spacing(x);
        (double Violation, double Value) least = (double.PositiveInfinity, double.PositiveInfinity);
        x.CopyTo(best, 0);
        for (int place = 0; place < Places; place++)
        {
            Place(Search.X, x, piece, spacing, ref random);
            var (value, violation) = Search.Trials.Measure(x);

            // A place where the piece is as good as absent would give it no slope to follow.
            if (IsSame(value, costs[piece]))
                value = double.MaxValue;
            if (!double.IsFinite(value + violation) || (violation, value).CompareTo(least) >= 0)
                continue;
            least = (violation, value);
            x.CopyTo(best, 0);
        }

        best.CopyTo(x, 0);
    }

    /// <summary>
    /// Draws a piece of x entry by entry between old ones, or beside one of them, or beyond one as seen from its
    /// nearest neighbour, which reaches outliers.
    /// </summary>
    private void Place(double[] old, Span<double> x, int piece, double spacing, ref SplitMix random)
    {
        bool isAnywhere = random.Next() < AnywhereChance;
        int anchor = needed[(int)(random.Next() * needed.Length)];
        int[] near = pieces[anchor], behind = pieces[Nearest(old, anchor, SameShare * Search.Scale).Piece];
        double beyond = random.Next() < BeyondChance ? MostBeyond * random.Next() : 0;
        for (int k = 0; k < width; k++)
        {
            double from = old[pieces[Pick(ref random)][k]], to = old[pieces[Pick(ref random)][k]];
            x[pieces[piece][k]] = isAnywhere
                ? from + (to - from) * random.Next()
                : old[near[k]] + beyond * (old[near[k]] - old[behind[k]]);
        }

        double share = beyond > 0 ? LeastStep : LeastStep + (MostStep - LeastStep) * random.Next();
        Displace(old, x, piece, share * spacing, ref random);
    }

    private void Jostle(double[] x, ref SplitMix random)
    {
        double length = Spacing(x) * LeastStep * Math.Pow(MostStep / LeastStep, random.Next());
        for (int piece = 0; piece < pieces.Length; piece++)
            Displace(Search.X, x, piece, length, ref random);
    }

    /// <summary>A random step of this length, which is longer in the entries in which the pieces differ more.</summary>
    private void Displace(double[] old, Span<double> x, int piece, double length, ref SplitMix random)
    {
        double[] step = new double[width];
        random.Fill(step);
        for (int k = 0; k < width; k++)
        {
            double spread = 0;
            for (int i = 1; i < Math.Min(pieces.Length, MaxCompared); i++)
                spread += Math.Abs(old[pieces[i][k]] - old[pieces[i - 1][k]]);
            step[k] *= spread + Vec.Epsilon * length;
        }

        double norm = Vec.Norm(step);
        for (int k = 0; k < width && norm > 0; k++)
            x[pieces[piece][k]] += length * step[k] / norm;
    }

    /// <summary>The median distance from a piece to the nearest one elsewhere.</summary>
    private double Spacing(ReadOnlySpan<double> x)
    {
        double[] distances = new double[Math.Min(pieces.Length, MaxCompared)];
        for (int i = 0; i < distances.Length; i++)
            distances[i] = Nearest(x, i, SameShare * Search.Scale).Distance;
        Array.Sort(distances);
        return distances[(distances.Length - 1) / 2] is var median && double.IsFinite(median) ? median : Search.Scale;
    }

    private (int Piece, double Distance) Nearest(ReadOnlySpan<double> x, int piece, double leastDistance)
    {
        var (nearest, least) = ((piece + 1) % pieces.Length, double.PositiveInfinity);
        for (int i = 0; i < pieces.Length; i++)
        {
            double square = 0;
            for (int k = 0; k < width; k++)
                square += Math.Pow(x[pieces[i][k]] - x[pieces[piece][k]], 2);
            if (i != piece && square >= leastDistance * leastDistance && square < least)
                (nearest, least) = (i, square);
        }

        return (nearest, Math.Sqrt(least));
    }
}
