namespace DcOpt;

/// <summary>What the caller supplied to some terms and maps, gathered so that it can be checked.</summary>
internal sealed class CallerInputs
{
    /// <summary>Each matrix, with the name of its argument.</summary>
    public List<(LinearOperator Matrix, string Name)> Matrices { get; } = [];

    /// <summary>Whether a function came with a derivative that the caller wrote.</summary>
    public bool HasGivenDerivative { get; set; }

    /// <summary>Whether a function came without one, so that finite differences stand in.</summary>
    public bool HasDifferences { get; set; }

    public static CallerInputs Of(Term term)
    {
        var inputs = new CallerInputs();
        term.ListInputs(inputs);
        return inputs;
    }

    public static CallerInputs Of(Map map)
    {
        var inputs = new CallerInputs();
        map.ListInputs(inputs);
        return inputs;
    }

    /// <summary>
    /// Names a matrix that holds NaN or infinity. Large ones are not scanned until a result shows one.
    /// </summary>
    public void RequireFinite()
    {
        foreach (var (matrix, name) in Matrices)
            matrix.RequireFinite(name);
    }
}
