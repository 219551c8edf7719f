namespace DcOpt;

/// <summary>Some constraints of a problem as linear rows about a point: their values, limits and entries.</summary>
internal sealed class LinearRows
{
    private readonly List<(double Value, double Lower, double Upper)> rows = [];
    private readonly List<(int Row, int Column, double Value)> entries = [];

    /// <summary>Where the rows were taken.</summary>
    public required double[] Point { get; init; }

    public int Count => rows.Count;

    public List<(int Row, int Column, double Value)> Entries => entries;

    public (double Value, double Lower, double Upper) this[int row] => rows[row];

    /// <summary>How many rows <see cref="OfPolyhedron"/> would have at most.</summary>
    public static int CountIn(Problem problem) => problem.RowCount + (problem.Simple.Core switch
    {
        IConstraintRows set when set.AsConstraint() is IComposite { Map.Range: { } range } => range.Size,
        { } set when IsSimplex(set) => 1,
        _ => 0,
    });

    /// <summary>The bounds on the entries, with those that a simplex implies.</summary>
    public static Limits BoundsOf(Problem problem)
    {
        Limits bounds = problem.Simple.Box ?? Limits.Everything(problem.Size);
        bool hasSimplex = IsSimplex(problem.Simple.Core)
            || Array.Exists(problem.Couplings, coupling => coupling.Map.IsIdentity && IsSimplex(coupling.Term));
        return hasSimplex ? new([.. bounds.Lower.Select(lower => Math.Max(lower, 0))], bounds.Upper) : bounds;
    }

    /// <summary>The constraints that are linear, whether they are couplings or sets to project on.</summary>
    public static LinearRows OfPolyhedron(Problem problem, double[] x)
    {
        var result = new LinearRows { Point = x };
        foreach (Coupling coupling in problem.Couplings)
        {
            if (coupling is { IsBox: true, Map.IsAffine: true })
                result.TryAdd(coupling.Map, coupling.Outer.Box, (_, _) => true);
            else if (coupling.Map.IsIdentity && IsSimplex(coupling.Term))
                result.AddSum();
        }

        if (IsSimplex(problem.Simple.Core))
            result.AddSum();
        else if ((problem.Simple.Core as IConstraintRows)?.AsConstraint() is IComposite { Outer: IBox box } rows)
            result.TryAdd(rows.Map.Bind(problem.Binding), box.AsBox(rows.Map.Range!.Size), (_, _) => true);
        return result;
    }

    /// <summary>Adds the rows of a map that pass a test of their index and value. False if it has no entries.</summary>
    public bool TryAdd(Map map, Limits? limits, Func<int, double, bool> takes)
    {
        double[] values = new double[map.OutputShape.Size];
        map.Apply(Point, values);
        int[] places = new int[values.Length];
        int first = Count;
        for (int i = 0, next = first; i < values.Length; i++)
            places[i] = takes(i, values[i]) ? next++ : -1;
        if (!places.AsSpan().ContainsAnyExcept(-1))
            return true;
        if (map.IsIdentity)
            entries.AddRange(places.Select((place, j) => (place, j, 1.0)).Where(entry => entry.place >= 0));
        else if (!TryAddEntries(map.Jacobian(Point), places))
            return false;
        for (int i = 0; i < values.Length; i++)
        {
            var (lower, upper) = Limits.At(limits, i);
            if (places[i] >= 0)
                rows.Add((values[i], lower, upper));
        }

        return true;
    }

    /// <summary>Writes the value of each row at another point.</summary>
    public void ValuesAt(ReadOnlySpan<double> x, Span<double> values)
    {
        for (int i = 0; i < Count; i++)
            values[i] = rows[i].Value;
        foreach (var (row, column, value) in entries)
            values[row] += value * (x[column] - Point[column]);
    }

    /// <summary>The largest magnitude in each row, with x in these units; 1 for an empty row.</summary>
    public double[] Sizes(double[] units)
    {
        double[] sizes = new double[Count];
        foreach (var (row, column, value) in entries)
            sizes[row] = Math.Max(sizes[row], Math.Abs(value * units[column]));
        sizes.AsSpan().Replace(0.0, 1.0);
        return sizes;
    }

    private static bool IsSimplex(Term? set) =>
        set?.Is(Traits.ConvexSet | Traits.NonNegative | Traits.Symmetric) == true;

    private bool TryAddEntries(LinearOperator jacobian, int[] places)
    {
        if (!jacobian.HasColumns)
            return false;
        foreach (var (row, column, value) in jacobian.Entries())
        {
            if (value != 0 && places[row] >= 0)
                entries.Add((places[row], column, value));
        }

        return true;
    }

    private void AddSum()
    {
        double total = Vec.Sum(Point);
        entries.AddRange([.. Enumerable.Range(0, Point.Length).Select(j => (Count, j, 1.0))]);
        rows.Add((total, total, total));
    }
}
