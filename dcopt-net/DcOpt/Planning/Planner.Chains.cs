namespace DcOpt;

// The engines for penalties on the differences along one axis.
internal static partial class Planner
{
    private static Engine[] ForChains() => [];
}
