using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// A tabu walk whose steps send one entry to a bound, to its minimum, or to a neighbouring discrete value. With
/// discrete entries the linear rows may be violated on the way, at a price that rises while they are (Glover and Hao
/// 2011), and an objective that is no stored quadratic is modelled by differences of its gradient.
/// </summary>
internal sealed partial class CoordinateWalk : TabuWalk
{
    /// <summary>The walks of one turn, if all entries are continuous and if some are discrete.</summary>
    private const int Walks = 8, DiscreteWalks = 40;

    /// <summary>The steps of one walk for each entry.</summary>
    private const int StepsPerEntry = 2;

    /// <summary>A further walk begins at random, but one in so many begins near the best point.</summary>
    private const int KickPeriod = 3;

    /// <summary>That one changes up to this share of the entries.</summary>
    private const double KickShare = 0.6;

    /// <summary>The limit on steps times the entries of x and of the rows.</summary>
    private const double MaxWork = 4e6;

    /// <summary>The multiply-adds that it takes to judge the steps of one entry.</summary>
    private const double WorkPerEntry = 10;

    /// <summary>The largest factor by which the price of a violation changes in one step.</summary>
    private const double PriceFactor = 1.3;

    /// <summary>The price stays within this factor of its first value.</summary>
    private const double PriceRange = 1e3;

    /// <summary>A violation up to this, in rows scaled to a largest entry of 1, is rounding.</summary>
    private const double NegligibleViolation = 1e-7;

    private readonly Choices choices;
    private readonly Limits bounds;
    private readonly LinearRows rows;
    private readonly bool hasPenalty, movesContinuous;
    private readonly (int Row, double Value)[][] columns;
    private readonly double[] gradient, diagonal, point, rowValues, rowSizes;
    private SquareMatrix hessian = null!;
    private double price, firstPrice, violation;

    private CoordinateWalk(LocalSearch search)
        : base(search, search.Problem.Size)
    {
        choices = search.Landscape.Choices;
        hasPenalty = !Problem.Simple.IsSet;
        movesContinuous = search.Landscape.IsQuadratic;
        bounds = LinearRows.BoundsOf(Problem);
        rows = search.Landscape.LinearRows;
        var byColumn = rows.Entries.ToLookup(entry => entry.Column, entry => (entry.Row, entry.Value));
        columns = [.. Enumerable.Range(0, Problem.Size).Select(j => byColumn[j].ToArray())];
        gradient = new double[Problem.Size];
        diagonal = new double[Problem.Size];
        point = new double[Problem.Size];
        rowValues = new double[rows.Count];
        rowSizes = rows.Sizes(Vec.Filled(Problem.Size, search.Scale));
    }

    protected override double StepWork => WorkPerEntry * (point.Length + rows.Entries.Count);

    protected override bool IsFeasible => violation <= NegligibleViolation;

    public static Move? For(LocalSearch search) => Fits(search) ? new CoordinateWalk(search) : null;

    public static bool Fits(LocalSearch search)
    {
        Problem problem = search.Problem;
        if (problem.Size > Landscape.MaxDenseSize || !search.Landscape.HasOnlyConstraints)
            return false;
        if (search.Landscape.Choices.Entries is { Length: > 0 and int count })
            return search.Landscape.IsQuadratic || CanSample(search, count);

        // Inequalities leave room for single entries to move, where there are too many to walk along edges.
        bool HasRoom(Coupling coupling) => coupling is { IsBox: true, Map.IsAffine: true, Outer.Box: { } limits }
            && !limits.Lower.Where((lower, row) => lower == limits.Upper[row]).Any();
        return problem.Simple is { Core: null, Box: not null }
            && Array.TrueForAll(problem.Couplings, HasRoom)
            && !EdgeWalk.IsAffordable(problem)
            && search.Landscape.IsIndefiniteQuadratic;
    }

    public override void Run()
    {
        (double.IsFinite(Search.Value) ? Search.X : choices.Guess ?? Search.X).CopyTo(point, 0);
        choices.Round(point);
        Current = Problem.Objective(point);
        Problem.Gradient(point, gradient);
        hessian = Search.Landscape.IsQuadratic ? Search.Landscape.Hessian : SampledHessian();
        if (!choices.IsEmpty && !choices.IsAll && movesContinuous)
            EliminateFreeEntries();
        rows.ValuesAt(point, rowValues);
        violation = TotalViolation();
        price = firstPrice = Search.Scale * (Vec.MaxAbs(gradient) + Search.Scale * Vec.MaxAbs(hessian.Row(0)));
        Begin(Search.Value, Math.Abs(Current));
        for (int j = 0; j < point.Length; j++)
            diagonal[j] = hessian[j, j];
        double[] start = [.. point];
        double stepsLeft = MaxWork * WorkPerEntry / StepWork;
        for (int walk = 0; walk < (choices.IsEmpty ? Walks : DiscreteWalks) && stepsLeft > 0; walk++)
        {
            if (walk > 0)
                Kick(Found ?? start, walk % KickPeriod == 0 ? KickShare * Search.Random.Next() : 1);
            stepsLeft -= Walk(Math.Min(StepsPerEntry * point.Length, stepsLeft));
        }

        if (Found is null)
            return;
        if (choices.IsEmpty)
            Search.Propose(Found);
        else
            choices.Settle(Found);
    }

    protected override Step BestStep()
    {
        Step best = Step.Nowhere;
        for (int j = 0; j < point.Length; j++)
        {
            if (choices.Has(j))
            {
                var (below, above) = choices.Neighbours(j, point[j]);
                Consider(j, below, 0, ref best);
                Consider(j, above, 0, ref best);
            }
            else if (movesContinuous)
            {
                var (lower, upper) = (bounds.Lower[j], bounds.Upper[j]);
                Consider(j, lower, upper - lower, ref best);
                Consider(j, upper, upper - lower, ref best);
                if (diagonal[j] > 0)
                    Consider(j, Minimiser(j), double.PositiveInfinity, ref best);
            }
        }

        return best;
    }

    protected override int Take(Step step)
    {
        var (j, target, _) = step;
        double length = target - point[j];
        Current += Change(j, target);
        Vec.AddScaled(length, hessian.Row(j), gradient);
        point[j] = target;
        foreach (var (row, value) in columns[j])
            rowValues[row] += length * value;
        if (rows.Count > 0)
        {
            violation = TotalViolation();
            price *= Math.Pow(PriceFactor, (IsFeasible ? -1 : 1) * Search.Random.Next());
            price = Vec.Clip(price, firstPrice / PriceRange, firstPrice * PriceRange);
        }

        return choices.Has(j) || target == bounds.Lower[j] || target == bounds.Upper[j] ? j : None;
    }

    protected override void WritePoint(Span<double> x) => point.CopyTo(x);

    /// <summary>Goes to a point, but for this share of the entries, which go to a random value or bound.</summary>
    private void Kick(double[] centre, double share)
    {
        for (int j = 0; j < point.Length; j++)
        {
            double target = centre[j];
            if (Search.Random.Next() < share && (choices.Has(j) || movesContinuous))
            {
                double bound = Search.Random.Next() < 0.5 ? bounds.Lower[j] : bounds.Upper[j];
                target = choices.Has(j) ? choices.Any(j, ref Search.Random) : bound;
            }

            if (target != point[j] && double.IsFinite(target))
                Take(new(j, target, 0));
        }
    }

    private double Minimiser(int j)
    {
        double free = point[j] - gradient[j] / diagonal[j];
        return hasPenalty && Problem.Simple.Core is null
            ? Problem.Simple.ProxAt(j, free, 1 / diagonal[j])
            : Vec.Clip(free, bounds.Lower[j], bounds.Upper[j]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Change(int j, double target)
    {
        double length = target - point[j];
        double change = length * (gradient[j] + diagonal[j] * length / 2);
        return hasPenalty ? change + Problem.Simple.ChangeAt(j, point[j], target) : change;
    }

    /// <summary>Most steps are ruled out here, even if they were to end all violation.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Consider(int j, double target, double room, ref Step best)
    {
        if (target != point[j] && Change(j, target) - price * violation < best.Cost)
            Weigh(j, target, room, ref best);
    }

    private void Weigh(int j, double target, double room, ref Step best)
    {
        double length = target - point[j], change = Change(j, target), growth = 0;
        foreach (var (row, value) in columns[j])
            growth += Violation(row, rowValues[row] + length * value) - Violation(row, rowValues[row]);
        double cost = change + price * growth;
        bool isWorthwhile = cost < -Negligible || Math.Abs(length) > LeastUphillStep * room;
        if (!(cost < best.Cost) || !isWorthwhile || double.IsInfinity(length))
            return;
        if (IsAllowed(j, violation + growth <= NegligibleViolation ? change : double.PositiveInfinity))
            best = new(j, target, cost);
    }

    private double Violation(int row, double value) =>
        Math.Abs(value - Vec.Clip(value, rows[row].Lower, rows[row].Upper)) / rowSizes[row];

    private double TotalViolation()
    {
        double total = 0;
        for (int row = 0; row < rows.Count; row++)
            total += Violation(row, rowValues[row]);
        return total;
    }
}
