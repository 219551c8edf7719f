namespace DcOpt;

// What the engines for sparse solutions of linear rows ask.
internal sealed partial class Structure
{
    /// <summary>
    /// The only coupling, if it is a set on fewer stored rows than x has entries, and the objective is a norm that
    /// makes entries or groups zero, perhaps with linear terms and bounds.
    /// </summary>
    public Coupling? PursuedRows { get; } = FindPursuedRows(problem);

    private static Coupling? FindPursuedRows(Problem problem)
    {
        bool isNorm = problem is { Opaque.IsEmpty: true, Subtracted.IsEmpty: true, Smooth.IsAffine: true }
            && problem.Simple is { IsSet: false, IsConvex: true } and ({ Core: null } or { Radial: not null });
        return isNorm
            && problem.Couplings is [{ IsSet: true, Map: { IsAffine: true, CallsBack: false } } rows]
            && rows.Size < problem.Size
            && rows.Map.Jacobian(new double[problem.Size]).HasColumns
                ? rows
                : null;
    }
}
